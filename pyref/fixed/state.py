"""The integer estimator's state. `FixedPlan.formats` says what each field holds."""

from glucofir.pyref.fixed.forecast.state import ForecastState
from glucofir.pyref.kernels import Array

DAILY_INSULIN, BASAL, RESTING = range(3)  # of `profile`

EVIDENCE = {
    "STEPS": "these four are counts, in Q16",
    "BOLUSES": "",
    "MEALS": "",
    "LONE_BOLUSES": "away from meals",
    "SUM_U": "of small doses of insulin, in Q14",
    "SUM_G": "of glucose over the resting level, in Q9",
    "SUM_UU": "in Q14",
    "SUM_GG": "in Q5",
    "SUM_UG": "in Q9",
    "MEAL_SIZES": "in Q14",
    "MEAL_SURPRISES": "each size times the surprise at its entry",
}
STEPS, BOLUSES, MEALS, LONE_BOLUSES, SUM_U, SUM_G, SUM_UU, SUM_GG, SUM_UG = range(9)
MEAL_SIZES, MEAL_SURPRISES = range(9, 11)


class FixedState(ForecastState):
    profile: Array
    scales: Array
    ratios: Array
    rescaled: int
    marks: Array
    resting: int
    pauses: int
    watch: int
    settling: int
    cascade: Array

    residuals: Array
    covariance: Array
    uncovered: int
    waiting: int
    readings: int
    noise: int
    slow_noise: int
    drift: int
    drift_variance: int

    meal_open: int
    meal: Array
    meal_surplus: int
    past_meals: Array
    surplus: Array
    surplus_residual: Array
    eaten_share: int
    share_precision: int

    theta: Array
    settling_theta: Array
    centre: Array
    inverse: Array
    growth: int
    ridge_turn: int
    spent: Array
    weighed: int
    recent: int
    recent_explained: int
    evidence: Array
