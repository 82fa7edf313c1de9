"""Read-outs in words and in the reader's unit, for a terminal and for the report."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from glucofir.base.markdown import plain_table
from glucofir.identification.lows import LOW_MGDL, Tally
from glucofir.identification.present import PAUSES, Learning, Outlook
from glucofir.identification.readouts import MEANINGS, Summary
from glucofir.identification.result import Identification
from glucofir.pyref.interface import Profile
from glucofir.records.record import MGDL_PER_MMOL

DISCLAIMER = "Research software, not dosing advice. These figures are not pump settings."
UNTREATED_MINUTES = (60, 120)  # the horizons that are shown
SENSOR_DISCLAIMER = "Research software, and no substitute for a sensor's own alarm."
FULL_WEIGHT = 0.9  # of a reading; from here on it is not worth a remark


class Units(NamedTuple):
    name: str
    per_mmol: float

    def of(self, unit: str) -> tuple[str, float]:
        """`unit` with this one in place of mmol/L, and the factor that goes with it."""
        return unit.replace("mmol/L", self.name), self.per_mmol if "mmol/L" in unit else 1.0

    def glucose(self, mmol: float, sign: str = "") -> str:
        """To the digit that a sensor shows."""
        return f"{mmol * self.per_mmol:{sign}.{1 if self.per_mmol == 1 else 0}f}"


UNITS = {"mmol": Units("mmol/L", 1.0), "mgdl": Units("mg/dL", MGDL_PER_MMOL)}


class Row(NamedTuple):
    """One read-out as text. What is unknown is empty."""

    label: str
    value: str
    unit: str
    interval: str
    prior_share: str
    at_bound: bool
    definition: str

    @property
    def with_unit(self) -> str:
        return f"{self.value} {self.unit}" if self.value else "unknown"


def disclaimer(doses: bool) -> str:
    return DISCLAIMER if doses else SENSOR_DISCLAIMER


def digits(value: float) -> str:
    """Three significant digits or more, without an exponent."""
    decimals = 2 - math.floor(math.log10(abs(float(f"{value:.3g}")))) if value else 0
    return f"{value:,.{max(decimals, 0)}f}"


def readout_rows(summary: Summary, units: Units) -> dict[str, Row]:
    rows = {}
    for name, figure in summary.figures.items():
        meaning = MEANINGS[name]
        unit, factor = units.of(meaning.unit)
        value, low, high = (
            "" if x is None else f"{x:.0f}" if unit == "min" else digits(x * factor)
            for x in (figure.value, figure.low, figure.high)
        )
        interval, share = (f"{low} to {high}", f"{figure.prior_share:.0%}") if low else ("", "")
        rows[name] = Row(
            meaning.label, value, unit, interval, share, figure.at_bound, meaning.definition
        )
    return rows


def summary_lines(summary: Summary, units: Units) -> list[str]:
    lines = []
    for row in readout_rows(summary, units).values():
        text = row.with_unit
        if row.interval:
            text = f"{text:<22}90%: {row.interval:<19}{row.prior_share} prior"
        lines.append(f"{row.label:<22}{text}{', held at a bound' * row.at_bound}")
    memory = f"with {summary.days:.1f} days in memory"
    lines.append(f"Trusted, {memory}." if summary.trusted else f"Not trusted, {memory}:")
    return [*lines, *(f"  {reason}" for reason in summary.doubts.values())]


def verdict(summary: Summary) -> str:
    return "yes" if summary.trusted else f"no: {', '.join(summary.doubts)}".replace("_", " ")


def outlook_rows(outlook: Outlook | None, units: Units) -> dict[str, str]:
    if outlook is None:
        return {"forecast": "none, as there was no reading in the last 30 minutes"}
    rows = {}
    for minutes in outlook.glucose_mmol:
        value, low, high = (
            units.glucose(curve[minutes])
            for curve in (outlook.glucose_mmol, outlook.low_mmol, outlook.high_mmol)
        )
        rows[f"forecast, {minutes} min"] = f"{value} {units.name} ({low} to {high})"
    if outlook.untreated_mmol and outlook.untreated_low_mmol:
        for minutes in UNTREATED_MINUTES:
            value = units.glucose(outlook.untreated_mmol[minutes])
            edge = units.glucose(outlook.untreated_low_mmol[minutes])
            rows[f"untreated, {minutes} min"] = f"{value} {units.name} (perhaps down to {edge})"
    if outlook.low_risk is not None:
        warning = ", a warning" if outlook.low_warning else ""
        rows["risk of a low"] = f"{_chance(outlook.low_risk)} in 30 minutes{warning}"
    if outlook.doses_missing:
        rows["doses"] = "some recent ones are unknown, and the forecast lacks them"
    return rows


def _chance(risk: float) -> str:
    """Never rounded to a certainty."""
    return "under 1%" if risk < 0.01 else "over 99%" if risk > 0.99 else f"{risk:.0%}"


def present_rows(
    outlook: Outlook | None, learning: Learning | None, units: Units
) -> dict[str, str]:
    rows = outlook_rows(outlook, units)
    return rows | {"learning": _learning_text(learning)} if learning else rows


def _learning_text(now: Learning) -> str:
    if now.learning:
        if now.weight is None or now.weight >= FULL_WEIGHT:
            return "on"
        return f"on, at {now.weight:.0%} weight: a new sensor, or insulin that nothing explains"
    left = f" for {now.pause_minutes} more minutes" if now.pause_minutes else ""
    return f"paused{left}: {'; '.join(now.pauses.values())}"


def lows_text(tally: Tally, units: Units) -> str:
    level = f"{units.glucose(LOW_MGDL / MGDL_PER_MMOL)} {units.name}"
    if not tally.days:
        return "There were no readings, and so no lows to warn of."
    false_alarms = f"{tally.false_alarms / tally.days:.1f} false alarms a day"
    if not tally.lows:
        return f"There was no low under {level} to warn of, and {false_alarms}."
    warned = f"{tally.caught:,} of {tally.lows:,} lows under {level} were warned of"
    return (
        f"{warned}, {tally.caught_early:,} of them 15 minutes or more before, with {false_alarms}."
    )


def pauses_text(result: Identification) -> str:
    """Empty in a configuration that does not tell."""
    if result.learning is None or not (steps := np.isfinite(result.learning).sum()):
        return ""
    text = f"Learning was on at {np.nansum(result.learning) / steps:.0%} of steps."
    by_size = sorted(result.paused_rows.items(), key=lambda pair: -pair[1])
    causes = [f"{PAUSES[code]} ({n / steps:.0%})" for code, n in by_size if n >= 0.005 * steps]
    return f"{text} Why not: {'; '.join(causes)}." if causes else text


def aligned(rows: Iterable[Sequence[str]]) -> list[str]:
    return plain_table((), rows, text_columns=2).splitlines()


def profile_text(profile: Profile, units: Units) -> str:
    resting = digits(profile.resting_glucose_mmol * units.per_mmol)
    return (
        f"{profile.daily_insulin_u:.1f} U a day, basal {profile.basal_u_per_hour:.2f} U/h, "
        f"resting glucose {resting} {units.name}"
    )
