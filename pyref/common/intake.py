"""What every sample does before anything is learned from it."""

from glucofir.pyref.api.layout import STALE
from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.checks import has
from glucofir.pyref.common.evidence import age_evidence
from glucofir.pyref.common.inputs import advance_inputs, scaled_doses, skip_inputs
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.interface import Flag
from glucofir.pyref.kernels import Array


def count_down(steps: int, longest: int) -> int:
    return max(min(steps, longest) - 1, 0)


def pass_time(plan: CommonPlan, state: CommonState, sample: Record, skipped: int) -> None:
    """Catch up over a gap. After that or an unknown dose, learning pauses."""
    if skipped:
        skip_inputs(plan, state, skipped)
        age_evidence(plan, state, skipped)
    unknown = skipped or has(sample, Flag.NO_INSULIN | Flag.NO_CARBS)
    state.pause = plan.pause_steps if unknown else count_down(state.pause, plan.pause_steps)
    state.minute_of_day = sample["minute_of_day"]


def note_reading(state: CommonState, sample: Record, skipped: int) -> int:
    """Returns the steps since the reading before."""
    age = min(state.reading_age, STALE) + min(skipped, STALE) + 1
    if has(sample, Flag.NO_GLUCOSE):
        state.reading_age = min(age, STALE)
    else:
        state.glucose, state.reading_age = sample["glucose_mmol"], 0
    return age


def note_doses(plan: CommonPlan, state: CommonState, sample: Record) -> Array:
    """Returns them, scaled."""
    doses = scaled_doses(plan, state, sample)
    advance_inputs(plan, state, doses)
    return doses
