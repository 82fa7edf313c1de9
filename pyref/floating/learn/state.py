"""The fields that learning keeps. `LearnPlan.state_fields` says what each holds."""

from glucofir.pyref.common.state import CommonState
from glucofir.pyref.kernels import Array, Real

# Of `evidence`, after the shared counts. The sums are of insulin u and glucose g, each in days.
LONE_BOLUSES, SUM_U, SUM_G, SUM_UU, SUM_GG, SUM_UG = range(3, 9)
MEAL_SIZES, MEAL_SURPRISES = range(9, 11)  # meals by size, and each times the surprise at its entry
FIRST_GUT, SECOND_GUT, GLUCOSE = range(3)  # of a residual, and of `covariance`
SMOOTHED, VARIANCE = range(2)  # of `drift`


class LearnState(CommonState):
    settling: int
    pauses: int
    watch: int
    meal_open: int

    residuals: Array
    covariance: Array
    drift: Array
    slow_noise: Real
    uncovered: Real
    waiting: Real
    spent: Array
    maturity: Real
    recent: Array

    meal: Array
    past_meals: Array
    surplus: Array
    surplus_residual: Array
    eaten_share: Real
    share_precision: Real

    row_phase: int
    z_turn: int
    chore: int
    row_phi: Array
    row_y: Real
    row_weight: Real
    row_doses: Array
    usual_doses: Array
    lines: Array
