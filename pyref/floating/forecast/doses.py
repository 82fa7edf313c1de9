"""The change that doses have yet to make, by the learned responses, at four times at once.

A dose that is planned for now and the same dose in the last sample make the same change.
"""

import numpy as np

from glucofir.pyref.common.inputs import stages_of
from glucofir.pyref.floating.forecast.plan import FINE_MINUTES, ForecastPlan
from glucofir.pyref.floating.forecast.state import ForecastState
from glucofir.pyref.floating.learn.bounds import current_model
from glucofir.pyref.floating.trust.stronger import stronger_insulin
from glucofir.pyref.interface import CARBS, INSULIN, Dose
from glucofir.pyref.kernels import LANES, Array, Real, combine_rows, snap, twice_if_positive


def add_doses_of(
    plan: ForecastPlan,
    state: ForecastState,
    doses: Array,
    which: int,
    first: int,
    unit: Real,
    changes: Array,
) -> None:
    """Each amount is times `unit`. An effect of the wrong sign counts as none."""
    tables, times = plan.dose_tables, slice(first, first + LANES)
    terms = stages_of(plan, state.settled_weights)[which] * plan.per_factorial
    signed_unit = -unit if which == INSULIN else unit
    for dose in doses[doses["minutes_ahead"] < plan.last_effect_minutes[first // LANES]]:
        ahead, amount = int(dose["minutes_ahead"]), snap(dose[("insulin_u", "carbs_g")[which]])
        coarse, fine = divmod(ahead, FINE_MINUTES)
        growth = tables.coarse_growth[which, coarse] * tables.fine_growth[which, fine]
        later = plan.real(ahead) * tables.half_rates[which]
        age = twice_if_positive(tables.half_ages[which, times] - later)
        # e⁻ᵘ·Σ wₖ·uᵏ ÷ k! at an age of u stages. The first stage has no weight.
        total = terms[-1] * age
        for term in terms[-2:0:-1]:
            total = (total + term) * age
        size = twice_if_positive(total * tables.half_left[which, times])
        changes += ((amount * signed_unit) * growth) * size


def find_stage_effects(plan: ForecastPlan, state: ForecastState, which: int, first: int) -> Array:
    """What a unit in each stage of a cascade will yet do, by stage and time."""
    weights = stages_of(plan, state.settled_weights)[which]
    kernel = plan.dose_tables.kernels[first // LANES, which].reshape(-1, LANES)
    effects, one_now = np.zeros_like(kernel), plan.api.encode_doses([Dose(0, 1, 1)])
    add_doses_of(plan, state, one_now, which, first, plan.real(1), effects[0])
    effects[0] = snap(effects[0])
    for j in range(1, len(weights)):
        effects[j] = combine_rows(kernel[:-j], weights[j:])
    if which == INSULIN:  # lowered until no bolus of the last two hours can raise a forecast
        excess = np.zeros(LANES, plan.real)
        for terms, row in enumerate(plan.bolus_bounds, 2):
            bound = combine_rows(effects[:terms], row[:terms])
            excess = np.where(bound > excess, bound, excess)
        effects[1] = snap(effects[1] - excess)
    return np.asarray(effects)


def note_responses(plan: ForecastPlan, state: ForecastState) -> None:
    state.waiting_weights = current_model(plan, state).weights
    state.waiting_doubt = stronger_insulin(plan, state) - 1


def settle_responses(plan: ForecastPlan, state: ForecastState) -> None:
    """A bolus moves the responses, and so the effect of all other doses. So new ones must wait."""
    state.settled_weights, state.settled_doubt = state.waiting_weights, state.waiting_doubt
    for which in (INSULIN, CARBS):
        state.stage_effects[which] = find_stage_effects(plan, state, which, 0).ravel()
    state.settling_phase = 0


def take_responses(plan: ForecastPlan, state: ForecastState) -> None:
    """At once, as they were given and not learned."""
    note_responses(plan, state)
    settle_responses(plan, state)


def follow_responses(plan: ForecastPlan, state: ForecastState) -> None:
    state.settling_phase = min(state.settling_phase, plan.response_steps) + 1
    if state.settling_phase >= plan.response_steps:
        settle_responses(plan, state)
        note_responses(plan, state)


def still_to_come(plan: ForecastPlan, state: ForecastState, effects: Array, which: int) -> Array:
    """Of past doses."""
    return combine_rows(effects.reshape(-1, LANES), stages_of(plan, state.cascade)[which])


def past_changes(plan: ForecastPlan, state: ForecastState) -> Array:
    """By input and horizon."""
    by_input = enumerate(state.stage_effects)
    return np.array([still_to_come(plan, state, effects, which) for which, effects in by_input])


def add_planned(
    plan: ForecastPlan, state: ForecastState, doses: Array, which: int, first: int, changes: Array
) -> None:
    if len(doses):
        add_doses_of(plan, state, doses, which, first, state.scales[which], changes)
