"""The read-outs as Python values, with the words that go with them."""

import enum
import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

from glucofir.pyref.interface import Doubt


@dataclass(frozen=True)
class Figure:
    """None where unknown. `low` and `high` are a 90% interval."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    prior_share: float | None = None
    at_bound: bool = False


@dataclass(frozen=True)
class Summary:
    peak_drop_mmol_per_u: Figure
    peak_rise_mmol_per_g: Figure
    balance_g_per_u: Figure
    insulin_peak_minutes: Figure
    carb_peak_minutes: Figure
    insulin_duration_minutes: Figure
    carb_duration_minutes: Figure
    days: float
    trusted: bool
    doubts: dict[str, str]  # a reason for each stable code
    recent_sensitivity: Figure | None = None  # None in a configuration that has none

    @staticmethod
    def of(raw: Any) -> "Summary":
        """From the C's struct."""
        values = dict(zip(raw.dtype.names, raw.tolist(), strict=True))
        figures = {name: _figure(*values[name]) for name in MEANINGS if name in values}
        doubts = reasons_of(values["doubts"], Doubt, REASONS)
        return Summary(
            **figures, days=values["days"], trusted=bool(values["trusted"]), doubts=doubts
        )

    @property
    def figures(self) -> dict[str, Figure]:
        """Those that this configuration has."""
        return {name: figure for name in MEANINGS if (figure := getattr(self, name))}


def reasons_of(bits: int, kinds: type[enum.IntFlag], texts: dict[str, str]) -> dict[str, str]:
    """A text for the code of each bit that is set."""
    return {code: texts[code] for code in _codes(bits, kinds)}


@functools.cache
def _codes(bits: int, kinds: type[enum.IntFlag]) -> tuple[str, ...]:
    return tuple(str(kind.name).lower() for kind in kinds if bits & kind.value)


def _figure(value: float, low: float, high: float, share: float, known: int, held: int) -> Figure:
    if not known:
        return Figure()
    if high > 0:
        return Figure(value, low, high, share, bool(held))
    return Figure(value, at_bound=bool(held))


class Meaning(NamedTuple):
    label: str
    unit: str
    definition: str


# No label is the name of a pump's setting, as none of these figures is one.
MEANINGS = {
    "peak_drop_mmol_per_u": Meaning(
        "peak drop",
        "mmol/L per U",
        "The deepest drop in glucose after 1 U, with nothing else changed. It is not a pump's "
        "correction factor, and is usually well under it: the body pulls glucose back while "
        "insulin acts.",
    ),
    "peak_rise_mmol_per_g": Meaning(
        "peak rise",
        "mmol/L per g",
        "The highest rise in glucose after 1 g of logged carbs, with no insulin for it.",
    ),
    "balance_g_per_u": Meaning(
        "balance of the peaks",
        "g per U",
        "The grams whose highest rise equals the deepest drop of 1 U. It is not a pump's carb "
        "ratio: the two peaks come at different times.",
    ),
    "insulin_peak_minutes": Meaning(
        "time to peak drop",
        "min",
        "From a dose to the deepest drop in glucose, which comes well after insulin's own peak.",
    ),
    "carb_peak_minutes": Meaning(
        "time to peak rise", "min", "From a meal to the highest rise in glucose."
    ),
    "insulin_duration_minutes": Meaning(
        "drop half gone after",
        "min",
        "From a dose until half of the drop is gone. It is not a pump's duration of action.",
    ),
    "carb_duration_minutes": Meaning(
        "rise half gone after", "min", "From a meal until half of the rise is gone."
    ),
    "recent_sensitivity": Meaning(
        "recent peak drop",
        "× usual",
        "The effect of insulin over the last few days, relative to the slow estimate. It wobbles "
        "by itself, so it is no alarm.",
    ),
}

REASONS = {
    "not_assessed": "this configuration cannot judge itself; use a preset such as pump",
    "too_few_days": "too few days with both readings and doses; it takes about ten",
    "no_boluses": "no boluses, or too few; add the pump's or the pen's data",
    "no_meals": "no logged meals, or too few; log carbs when they are eaten",
    "boluses_follow_carbs": "boluses are always in step with carbs, so their effects cannot "
    "be told apart; log corrections and unbolused snacks too",
    "dosing_follows_glucose": "dosing follows glucose, as in a closed loop, so cause and "
    "effect mix; use days of manual dosing if there are any",
    "inputs_explain_little": "the logged doses and meals explain little of the glucose; look "
    "for unlogged food, and check that the devices' clocks agree",
    "at_bound": "the data pull a figure past its bound; check the daily insulin, the units "
    "and the log",
    "early_peak": "insulin seems to fade too soon, as when lows are treated; log those carbs",
    "clocks_disagree": "glucose rises before logged meals, or long after them; check that the "
    "devices' clocks agree",
    "carbs_mislogged": "meal boluses tell more of what was eaten than the logged carbs do; log "
    "the carbs that each bolus is for",
    "wrong_sign": "a response points the wrong way, so it has no read-out; on real people, use "
    "the preset pump",
}
