"""Fading sums of what the estimate rests on, from which `trusted` is judged."""

import numpy as np

from glucofir.pyref.fixed.arithmetic import ONE, limited, product, rounded, with_sign, words
from glucofir.pyref.fixed.learn.intake import Moment, faded
from glucofir.pyref.fixed.logarithms import bits, exp_of
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import BOLUSES, MEALS, FixedState


def age_evidence(plan: FixedPlan, state: FixedState) -> None:
    """A gap ages it only once the new clock has held. A kind of dose once seen stays so."""
    c, kinds = plan.evidence, [BOLUSES, MEALS]
    absent = state.pause == 0 and state.away >= c.absence_steps
    before = state.evidence[kinds]
    state.away -= c.absence_steps * absent
    lost = c.absence_lost if absent else c.evidence_lost
    state.evidence = faded(words(state.evidence), lost, absent)
    after = state.evidence[kinds].clip(min=c.ever_seen)
    state.evidence[kinds] = np.where(before < c.ever_seen, before, after)


def count_evidence(plan: FixedPlan, state: FixedState, now: Moment, surprise: int) -> None:
    """A step counts only while the estimate is learning."""
    c, (insulin, carbs) = plan.evidence, now.doses
    age_evidence(plan, state)
    if state.pause > 0 or not now.reading.fresh:
        return
    bolus = ONE * (insulin > c.smallest_bolus)
    lone = bolus if state.cascade[plan.config.stages] < c.meal_nearby else 0
    counts = [ONE, bolus, ONE * (carbs > c.smallest_meal), lone]

    u = product(limited(insulin, -2 * c.largest_rate, c.largest_rate), c.per_largest_rate)
    g = (state.glucose - state.resting) >> 7
    moments = [u, g, rounded(u * u, 14), rounded(g * g, 13), rounded(u * g, 14)]

    meal = limited(carbs, 0, c.largest_meal) >> 8
    square = exp_of(min(surprise, c.log_largest_surprise) + bits(12), 14)
    entries = [meal, with_sign((meal * square) >> 12, state.drift)]
    state.evidence = state.evidence + words([*counts, *moments, *entries])
