"""What one sample says, and whether to learn from it."""

from typing import Any, NamedTuple

from glucofir.pyref.api.layout import STALE
from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.arithmetic import limited, long_product, product
from glucofir.pyref.fixed.logarithms import LOG_MILLION, LOG_THOUSAND, bits, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.reading import Reading, flagged, note_reading
from glucofir.pyref.fixed.state import BASAL, FixedState
from glucofir.pyref.interface import (
    CARBS,
    INSULIN,
    UNKNOWN_CARBS,
    UNKNOWN_INSULIN,
    Flag,
    Pause,
)


class Moment(NamedTuple):
    doses: tuple[int, int]  # scaled, in Q22: insulin beyond the usual basal, and carbs
    believed: list[int]  # the same, from 0 to the largest that is taken at its word
    reading: Reading
    level: int  # the reading before this sample
    mistyped: bool  # the carbs are too many to believe


def note_doses(plan: FixedPlan, state: FixedState, sample: Record) -> tuple[int, int]:
    """Unknown insulin is taken to make up the usual basal."""
    usual = long_product(int(state.profile[BASAL]), plan.intake.hours_a_step)
    insulin = 0 if flagged(sample, Flag.NO_INSULIN) else int(sample["insulin_micro_u"]) - usual
    if flagged(sample, Flag.PARTIAL_INSULIN):
        insulin = max(insulin, 0)
    carbs = 0 if flagged(sample, Flag.NO_CARBS) else int(sample["carbs_mg"])
    scales = state.scales.tolist()
    return (
        scaled(insulin, scales[INSULIN] + bits(22) - LOG_MILLION, 28),
        scaled(carbs, scales[CARBS] + bits(22) - LOG_THOUSAND, 28),
    )


def note_pause(plan: FixedPlan, state: FixedState, sample: Record, skipped: int) -> None:
    """Each step whose doses are unknown lengthens the pause, and any other shortens it."""
    causes = Pause.NO_INSULIN if flagged(sample, UNKNOWN_INSULIN) else 0
    causes |= Pause.NO_CARBS if flagged(sample, UNKNOWN_CARBS) else 0
    unknown, before, longest = skipped + bool(causes), state.pause, plan.pause_steps
    wanted = before + plan.intake.pause_per_step * unknown if unknown else 0
    state.pause = max(min(wanted, longest), before - 1)
    # A whole new pause leaves no earlier cause, unless that one lasts longer still.
    lasting = not unknown or (before > 0 and (wanted < longest or state.pause > longest))
    state.pauses = (state.pauses if lasting else 0) | causes | (Pause.SKIPPED if skipped else 0)
    state.missing = max(state.missing - 1, longest if unknown else 0)
    state.away = min(state.away + skipped, STALE)
    new_sensor = flagged(sample, Flag.NEW_SENSOR)
    state.settling = plan.intake.settling_steps if new_sensor else max(state.settling - 1, 0)


def note_range(state: FixedState, out_of_range: bool, steps: int) -> None:
    """If something did not fit its format, nothing is learned for `steps`, while it fades."""
    if out_of_range:
        state.pauses = (state.pauses if state.pause > 0 else 0) | Pause.OUT_OF_RANGE
        state.pause = max(state.pause, steps)


def watch_for_lost_bolus(plan: FixedPlan, state: FixedState, unknown_insulin: bool) -> None:
    """A meal beside a gap, with no bolus in sight, gets the whole pause after all."""
    c, (insulin, carbs) = plan.intake, state.cascade[:: plan.config.stages].tolist()
    bare = product(max(insulin, 0), c.carbs_per_insulin) < (carbs - c.least_meal) >> 4
    if state.watch == 1 and not unknown_insulin and bare:
        state.pause = max(state.pause, plan.pause_steps)
    state.watch = c.watch_steps if unknown_insulin else max(state.watch - 1, 0)


def note_sample(plan: FixedPlan, state: FixedState, sample: Record, skipped: int) -> Moment:
    reading = note_reading(plan, state, sample, skipped)
    note_pause(plan, state, sample, reading.skipped)
    watch_for_lost_bolus(plan, state, skipped > 0 or flagged(sample, UNKNOWN_INSULIN))
    mistyped = sample["carbs_mg"] > plan.intake.mistyped_mg
    doses = note_doses(plan, state, sample)
    return Moment(
        doses,
        [limited(dose, 0, plan.intake.largest_dose) for dose in doses],
        reading,
        level=state.glucose - reading.change,
        mistyped=mistyped and not flagged(sample, Flag.NO_CARBS),
    )


def faded(x: Any, lost: int, at_once: bool) -> Any:
    """x less a share: of one step in Q24, or of many at once in Q15. It does reach zero."""
    return x - ((2 * product(x, lost)) >> (0 if at_once else 9)) - (x > 0)
