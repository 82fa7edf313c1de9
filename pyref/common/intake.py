"""What every sample does before anything is learned from it."""

from glucofir.pyref.api.layout import STALE
from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.checks import has
from glucofir.pyref.common.inputs import advance_inputs, scaled_doses, skip_inputs
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.interface import OUT_OF_RANGE, UNKNOWN_CARBS, UNKNOWN_INSULIN, Flag
from glucofir.pyref.kernels import Array, Real


def count_down(steps: int, longest: int) -> int:
    return max(min(steps, longest) - 1, 0)


def note_time(plan: CommonPlan, state: CommonState, sample: Record, skipped: int) -> bool:
    """Catch up over a gap. Returns whether it or this sample hides a dose."""
    unknown = skipped > 0 or has(sample, UNKNOWN_INSULIN | UNKNOWN_CARBS)
    if skipped:
        skip_inputs(plan, state, skipped)
        state.away = min(min(state.away, STALE) + min(skipped, STALE), STALE)
    state.missing = plan.pause_steps if unknown else count_down(state.missing, plan.pause_steps)
    state.minute_of_day = sample["minute_of_day"]
    return unknown


def in_scale(plan: CommonPlan, glucose_mmol: Real) -> bool:
    """Whether a reading is not pinned at an end of the sensor's range."""
    floor, ceiling = plan.pinned_mmol
    return bool(floor < glucose_mmol < ceiling)


def reading_in(plan: CommonPlan, sample: Record) -> Real:
    if has(sample, OUT_OF_RANGE):
        return plan.real(plan.sensor_mmol[has(sample, Flag.ABOVE_RANGE)])
    return plan.real(sample["glucose_mmol"])


def note_reading(plan: CommonPlan, state: CommonState, sample: Record, skipped: int) -> int:
    """Returns the steps since the reading before. Those of a stuck sensor count as none."""
    age = min(state.reading_age, STALE) + min(skipped, STALE) + 1
    new_sensor = has(sample, Flag.NEW_SENSOR)
    state.reading_age = min(age, STALE)
    state.flat = 0 if new_sensor else min(state.flat, plan.stuck_steps + 1)
    if not has(sample, Flag.NO_GLUCOSE):
        glucose = reading_in(plan, sample)
        moved = glucose < state.glucose or glucose > state.glucose
        is_flat = not moved and not new_sensor and in_scale(plan, glucose)
        state.flat = state.flat + min(age, plan.fresh_steps + 1) if is_flat else 0
        state.glucose, state.reading_age = glucose, STALE if state.flat > plan.stuck_steps else 0
    return age


def note_doses(plan: CommonPlan, state: CommonState, sample: Record) -> Array:
    """Returns them, scaled."""
    doses = scaled_doses(plan, state, sample)
    advance_inputs(plan, state, doses)
    return doses
