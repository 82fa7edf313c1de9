"""A meal's bolus is a second opinion on its size, as in `floating.learn.portions`.

Meals are scaled doses in Q16, and the share of the surplus that is eaten is in Q24.
"""

from glucofir.pyref.fixed.arithmetic import limited, product, with_sign, words
from glucofir.pyref.fixed.learn.cascade import spread_out
from glucofir.pyref.fixed.learn.intake import Moment, faded
from glucofir.pyref.fixed.learn.weight import Observation
from glucofir.pyref.fixed.logarithms import bits, exp_of, log_of, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.vectors import hold
from glucofir.pyref.interface import CARBS, INSULIN


def meal_surplus(plan: FixedPlan, state: FixedState) -> int:
    """Of the open meal, at this person's usual ratio. There is none until both have come."""
    c, (bolus, carbs) = plan.portions, state.meal.tolist()
    usual = [log_of(c.first_meal + past) for past in state.past_meals.tolist()]
    surplus = exp_of(log_of(bolus) + usual[CARBS] - usual[INSULIN], 24) - carbs
    return int(min(surplus, product(16 * carbs, c.largest_surplus))) if bolus > 0 else 0


def note_portion(plan: FixedPlan, state: FixedState, now: Moment) -> None:
    """Doses that follow each other closely, in any order, make one meal."""
    c, (insulin, carbs) = plan.portions, now.believed
    correction = product(max(now.level - plan.whitener.target_mmol, 0), c.correction_per_mmol)
    is_bolus = now.doses[INSULIN] > plan.evidence.smallest_bolus
    portion = words([max((insulin >> 6) - correction, 0) * is_bolus, carbs >> 6])
    if now.reading.long_gap:
        state.meal_open = state.surplus[:] = 0
    if state.meal_open == 0:
        if state.meal.min() > 0:
            state.past_meals += state.meal - product(words(state.past_meals), c.meal_lost)
        state.meal[:] = state.meal_surplus = 0
    before = state.meal_surplus
    state.meal = (state.meal + portion).clip(max=c.meal_limit)
    state.meal_open = c.meal_steps if portion.any() else max(state.meal_open - 1, 0)
    state.meal_surplus = limited(meal_surplus(plan, state), -c.meal_limit, c.meal_limit)

    surplus = spread_out(words(state.surplus), plan.tables.step_changes[CARBS])
    surplus[0] += 64 * (state.meal_surplus - before)
    hold(surplus, c.surplus_limit)
    state.surplus = surplus


def share_precision(plan: FixedPlan, state: FixedState) -> int:
    """Of the eaten share, as a logarithm."""
    return log_of(plan.portions.first_precision + state.share_precision) - bits(16)


def learn_share(plan: FixedPlan, state: FixedState, seen: Observation) -> None:
    """Recursive least squares of one unknown, on the whitened effect of the surplus."""
    c, effect = plan.portions, log_of(seen.surplus) - bits(16)
    pull = seen.weight + effect
    more = exp_of(pull + effect + bits(16), 28)
    kept = faded(state.share_precision, plan.evidence.evidence_lost, at_once=False)
    state.share_precision = limited(kept + more, 0, c.precision_limit)
    gain = pull - share_precision(plan, state) + bits(8)
    move = scaled(with_sign(seen.error, seen.surplus), gain, 26)
    state.eaten_share = limited(state.eaten_share + move, c.least_eaten, c.most_eaten)


def is_mislogged(plan: FixedPlan, state: FixedState) -> bool:
    """Whether meals' boluses clearly tell more of what was eaten than the log does."""
    c = plan.portions
    excess = log_of(max(state.eaten_share - c.careful_share, 0)) - bits(24)
    return 2 * excess + share_precision(plan, state) > c.log_mislogged
