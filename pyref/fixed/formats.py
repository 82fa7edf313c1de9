"""Each word of the state has a range. A step keeps them all, so a word outside it means damage."""

from typing import TYPE_CHECKING

from glucofir.pyref.fixed.logarithms import bits
from glucofir.pyref.fixed.ranges import (
    GLUCOSE_LIMIT,
    GROWTH_LIMIT,
    Format,
    inverse,
    signed,
    unsigned,
)
from glucofir.pyref.fixed.state import EVIDENCE
from glucofir.pyref.interface import Pause

if TYPE_CHECKING:
    from glucofir.pyref.fixed.plan import FixedPlan


def formats_of(plan: "FixedPlan") -> list[Format]:
    limits, unknowns = plan.limits, plan.config.unknowns
    portions, stages = plan.portions, plan.config.stages
    learner, growth, glucose = plan.learner, GROWTH_LIMIT, GLUCOSE_LIMIT
    formats = [
        signed("profile", "as last given", 3, 1 << 29),
        signed("scales", "of insulin and carbs, as logarithms", 2, bits(16)),
        signed("ratios", "how far the profile has moved from them", 2, limits.ratio_limit),
        signed("rescaled", "how far a larger move took insulin's scale along", 1, bits(16)),
        unsigned("resting", "the zero of y", glucose),
        unsigned("pauses", "why `pause` runs", 2 * Pause.OUT_OF_RANGE - 1),
        unsigned("watch", "steps until it looks for a lost bolus", plan.intake.watch_steps),
        unsigned("settling", "steps until a new sensor counts in full", plan.intake.settling_steps),
        signed("cascade", "insulin's stages, then carbs'", 2 * stages, limits.cascade_limit),
        signed(
            "residuals",
            "a Kalman state for each of phi and y",
            3 * (unknowns + 1),
            limits.residual_limit,
        ),
        signed("covariance", "which they share", 9, limits.covariance_limit),
        unsigned("uncovered", "insulin that no carbs or high explain", limits.uncovered_limit),
        unsigned("waiting", "insulin that logged carbs would still explain", limits.waiting_limit),
        unsigned("readings", "behind the noises", plan.weight.noise_readings),
        unsigned("noise", "variance of the residual", limits.noise_limit),
        unsigned("slow_noise", "its variance over hours", limits.noise_limit),
        signed("drift", "smoothed innovation", 1, limits.drift_limit),
        unsigned("drift_variance", "of that, in Q20", limits.drift_limit),
        signed("theta", "the estimate", unknowns, limits.theta_limit),
        signed("settling_theta", "that the forecast waits with", unknowns, limits.theta_limit),
        inverse("inverse", "theta's covariance, over 2^growth", unknowns),
        unsigned("growth", "by forgetting, in Q28", growth),
        unsigned("ridge_turn", "entry that the prior tops up next", unknowns - 1),
        signed("spent", "of the budget on each response's movement", 2, limits.spent_limit),
        unsigned("weighed", "readings since its first allowance", learner.most_weighed),
        signed("recent", "sensitivity less 1", 1, learner.most_recent),
        unsigned("recent_explained", "the variance that data took from it", learner.most_explained),
        unsigned("meal_open", "steps until the open meal ends", portions.meal_steps),
        signed("meal", "its bolus and carbs so far", 2, portions.meal_limit),
        signed("meal_surplus", "carbs that this bolus implies beyond them", 1, portions.meal_limit),
        signed("past_meals", "fading sums, for the usual ratio", 2, portions.past_meals_limit),
        signed("surplus", "cascade of meals' surpluses", stages, portions.surplus_limit),
        signed("surplus_residual", "a Kalman state for its effect", 3, limits.residual_limit),
        signed("eaten_share", "of the surplus", 1, portions.most_eaten),
        unsigned("share_precision", "what readings have told of that", portions.precision_limit),
        signed("evidence", "steps and doses within memory", len(EVIDENCE), 3 << 28),
    ]
    return [*formats, *plan.forecast_formats()]
