"""Inputs: delay lines or cascades, and from them the regressor φ and the instrument z."""

import numpy as np

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.checks import has
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import BASAL, SEEN, CommonState
from glucofir.pyref.interface import CARBS, INSULIN, Flag
from glucofir.pyref.kernels import Array, Real, at_least, combine_rows, dot, power, snap, total
from glucofir.pyref.prior import REFERENCE_DAILY_INSULIN_U


def input_scales(plan: CommonPlan, daily_insulin_u: Real) -> Array:
    """What turns this person's units and grams into the prior's scaled inputs."""
    insulin_unit, carb_unit = plan.tuning.input_units
    sensitivity = REFERENCE_DAILY_INSULIN_U / daily_insulin_u
    of_carbs = plan.carbs_fixed + plan.carbs_scaled * sensitivity
    return np.array([sensitivity / insulin_unit, of_carbs / carb_unit])


def scaled_doses(plan: CommonPlan, state: CommonState, sample: Record) -> Array:
    """Insulin counts from the usual basal rate. Unknown insulin is taken to make up that rate."""
    doses = np.zeros(2, plan.real)
    if not has(sample, Flag.NO_INSULIN):
        usual = state.profile[BASAL] * plan.step_hours
        extra = snap(sample["insulin_u"]) - usual
        doses[INSULIN] = at_least(extra, 0) if has(sample, Flag.PARTIAL_INSULIN) else extra
    if not has(sample, Flag.NO_CARBS):
        doses[CARBS] = snap(sample["carbs_g"])
    return snap(doses * state.scales)


def stages_of(plan: CommonPlan, terms: Array) -> Array:
    """A view with a row for each input."""
    return terms[: 2 * plan.config.stages].reshape(2, -1)


def cascade_later(stages: Array, impulse: Array) -> Array:
    """A cascade after a time in which a unit in its first stage spreads to `impulse`."""
    count = len(stages)
    distance = np.arange(count) - np.arange(count)[:, None]
    # xⱼ ← Σᵢ hⱼ₋ᵢ·xᵢ
    return snap(total(np.where(distance >= 0, impulse[distance] * stages[:, None], 0)))


def left_after(plan: CommonPlan, which: int, steps: int) -> Real:
    """Of a unit in the first stage."""
    is_gone = steps >= plan.gone_lags[which]
    return plan.real(0) if is_gone else power(plan.step_impulses[which, 0], steps)


def impulse_after(plan: CommonPlan, which: int, steps: int) -> Array:
    """Where `steps` take a unit in the first stage."""
    lag = min(steps, plan.gone_lags[which])
    x = plan.real(lag) * plan.stages_per_step[which]
    # hᵢ = e⁻ˣ·xⁱ ÷ i!
    values = [left_after(plan, which, lag)]
    for per_stage in plan.per_stage:
        values.append(snap((values[-1] * x) * per_stage))
    return np.array(values)


def stage_sum(weights: Array, stages: Array) -> Real:
    result: Real = np.add.accumulate(weights * stages)[-1]
    return result


def delay(line: Array, steps: int) -> None:
    empty = min(steps, len(line))
    line[:] = np.roll(line, empty)
    line[:empty] = 0


def delay_inputs(state: CommonState, steps: int) -> None:
    for line in state.lags:
        delay(line, steps)


def join_lags(state: CommonState, length: int, insulin: int, carbs: int) -> Array:
    """The newest lags of insulin, then those of carbs, then zeros."""
    padding = np.zeros(length - insulin - carbs, state.lags.dtype)
    return np.concatenate([state.lags[INSULIN, :insulin], state.lags[CARBS, :carbs], padding])


def current_terms(plan: CommonPlan, state: CommonState) -> Array:
    return state.cascade if plan.cascade else join_lags(state, plan.terms, *plan.term_counts)


def advance_terms(plan: CommonPlan, terms: Array, steps: int) -> None:
    """Move both inputs' terms on by `steps` without doses, at a cost that does not grow."""
    first = 0
    for which, count in enumerate(plan.term_counts):
        part = terms[first : first + count]
        if plan.cascade:
            part[:] = cascade_later(part, impulse_after(plan, which, steps))
        else:
            delay(part, steps)
        first += count


def skip_inputs(plan: CommonPlan, state: CommonState, steps: int) -> None:
    if plan.cascade:
        advance_terms(plan, state.cascade, steps)
    if plan.lags:
        delay_inputs(state, steps)


def advance_inputs(plan: CommonPlan, state: CommonState, doses: Array) -> None:
    if plan.cascade:
        for which, stages in enumerate(stages_of(plan, state.cascade)):
            stages[:] = cascade_later(stages, plan.step_impulses[which])
            stages[0] += doses[which]
    if plan.lags:
        delay_inputs(state, 1)
        state.lags[[INSULIN, CARBS], 0] = doses
    if plan.toeplitz:
        state.lags[SEEN, 0] = 1


def regress(plan: CommonPlan, state: CommonState, terms: Array) -> tuple[Array, Real]:
    """φ, and the glucose that the prior mean leaves unexplained."""
    phi = np.zeros(plan.n, plan.real)
    # The model (2) is glucose − resting = gᵀx. With g = ḡ + Lθ, that is y = φᵀθ for
    # φ = Lᵀx
    phi[: plan.columns] = combine_rows(plan.basis, terms)
    # y = glucose − resting − ḡᵀx
    return phi, snap((state.glucose - state.resting) - dot(plan.mean, terms))
