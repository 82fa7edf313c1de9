"""Each word of the state has a range. A step keeps them all, so a word outside it means damage."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from glucofir.pyref.fixed.logarithms import bits
from glucofir.pyref.fixed.state import EVIDENCE, FixedState
from glucofir.pyref.floating.forecast.state import FEATURES, FLOWS, FOLLOWERS, HOURS, LAST_SLOPES
from glucofir.pyref.interface import Pause
from glucofir.pyref.model import HORIZONS

if TYPE_CHECKING:
    from glucofir.pyref.fixed.plan import FixedPlan

INVERSE_LIMIT = 5 << 27  # an inverse starts at 2²⁹, and the cyclic ridge ripples around that


class Format(NamedTuple):
    name: str
    comment: str
    words: int
    low: int
    high: int
    counter: bool = False


def formats_of(plan: "FixedPlan") -> list[Format]:
    limits, unknowns, correction = plan.limits, plan.config.unknowns, plan.correction

    def signed(name: str, comment: str, words: int, limit: int) -> Format:
        return Format(name, comment, words, -limit, limit)

    def unsigned(name: str, comment: str, high: int) -> Format:
        return Format(name, comment, 1, 0, high)

    def inverse(name: str, comment: str, side: int) -> Format:
        return signed(name, comment, side * (side + 1) // 2, INVERSE_LIMIT)

    learner, growth, glucose = plan.learner, (1 << 28) - 1, (1 << 22) - 1
    formats = [
        signed("profile", "as last given", 3, 1 << 29),
        signed("scales", "of insulin and carbs at init, as logarithms", 2, bits(16)),
        signed("ratios", "how far the profile has moved them since", 2, limits.ratio_limit),
        unsigned("resting", "the zero of y", glucose),
        unsigned("glucose", "the last reading", glucose),
        unsigned("jumped", "1 if the next reading may not be set against it", 1),
        unsigned("pauses", "why `pause` runs", 2 * Pause.OUT_OF_RANGE - 1),
        unsigned("watch", "steps until it looks for a lost bolus", plan.intake.watch_steps),
        unsigned("settling", "steps until a new sensor counts in full", plan.intake.settling_steps),
        signed(
            "cascade", "insulin's stages, then carbs'", 2 * plan.config.stages, limits.cascade_limit
        ),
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
        inverse("inverse", "theta's covariance, over 2^growth", unknowns),
        unsigned("growth", "by forgetting, in Q28", growth),
        unsigned("ridge_turn", "entry that the prior tops up next", unknowns - 1),
        signed("spent", "of the budget on each response's movement", 2, limits.spent_limit),
        unsigned("weighed", "readings since its first allowance", learner.most_weighed),
        signed("recent", "sensitivity less 1", 1, learner.most_recent),
        unsigned("recent_explained", "the variance that data took from it", learner.most_explained),
        signed("evidence", "steps and doses within memory", len(EVIDENCE), 3 << 28),
        signed("slopes", "of glucose in the last steps", LAST_SLOPES, 1 << 23),
        signed("followers", "mean slopes, swing, roughness, spacing", FOLLOWERS, 1 << 23),
        signed("flows", "of each input's effect: now, and two means", 2 * FLOWS, 1 << 26),
        unsigned("age", "steps with a fresh reading", plan.signals.oldest_age),
        unsigned("day_mean", "of glucose", 1 << 30),
        unsigned("week_mean", "of glucose", 1 << 30),
        signed("habit", "glucose less the day's mean, by hour", HOURS, 1 << 26),
        unsigned("window_phase", "steps into the correction's window", correction.window_steps - 1),
        unsigned("slot", "of that window", plan.population.slots - 1),
        unsigned("filed", "a bit for each slot, by its age", (1 << plan.population.slots) - 1),
        unsigned("unfinished", "1 after a filing", 1),
        unsigned("feature_turn", "entry that the correction tops up next", FEATURES - 1),
        unsigned("features_growth", "as `growth`", growth),
        inverse("features_inverse", "of the sum of the features' squares", FEATURES),
        signed("coefficients", "of each feature, by horizon, in Q24", HORIZONS * FEATURES, 1 << 29),
        signed("widths", "of the band, by horizon and side", 2 * HORIZONS, correction.most_width),
    ]
    # Single words come first, where a Cortex-M0 reaches them in one instruction.
    return sorted(formats, key=lambda each: each.words > 1)


def is_sound(plan: "FixedPlan", state: FixedState) -> bool:
    places, lows, highs = plan.checked_words
    values = state.kept[: 4 * (places[-1] + 1)].view("<i4")[places]
    return bool(np.all((lows <= values) & (values <= highs)))


def scrub(plan: "FixedPlan", state: FixedState) -> bool:
    return is_sound(plan, state)
