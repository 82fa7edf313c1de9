"""Cycles, time and charge a day, for a pattern of calls."""

from collections.abc import Mapping
from dataclasses import dataclass

from glucofir.base.errors import InputError
from glucofir.firmware_harness.measuring.measure import Measurement

SECONDS_AN_HOUR = 3600
HOURLY = 24


@dataclass(frozen=True)
class Day:
    """The times need a clock, and the charge needs a current too."""

    calls_per_day: dict[str, float]
    cycles_per_day: float
    worst_step_ms: float | None
    ms_per_day: float | None
    microamp_hours_per_day: float | None


def usual_calls(result: Measurement, steps: float) -> dict[str, float]:
    """A reading at each step, with a save and a summary each hour where those were timed."""
    save = "journal_save" if "journal_save" in result.calls else "save"
    timed = [name for name in (save, "summary") if name in result.calls]
    return {"reading": steps} | {name: HOURLY for name in timed if result.calls[name].cycles}


def price_day(
    result: Measurement,
    calls_per_day: Mapping[str, float],
    mhz: float | None,
    milliamps: float | None,
) -> Day:
    """A step or a reading costs its mean, and any other call its dearest."""
    assert result.cycles is not None
    prices: dict[str, float | None] = {name: use.cycles for name, use in result.every_use.items()}
    prices |= {"step": result.cycles.mean, "reading": result.reading.cycles}
    total = 0.0
    for name, times in calls_per_day.items():
        if name not in prices:
            raise InputError(f"--daily: {name!r} is not one of {', '.join(prices)}")
        if (cycles := prices[name]) is None:
            raise InputError(f"--daily: {name} was not run on this board, so it has no cycles")
        total += times * cycles
    if mhz is None:
        return Day(dict(calls_per_day), total, None, None, None)
    ms_per_day = total / (1e3 * mhz)
    charge = milliamps and ms_per_day * milliamps / SECONDS_AN_HOUR
    return Day(dict(calls_per_day), total, result.cycles.max / (1e3 * mhz), ms_per_day, charge)
