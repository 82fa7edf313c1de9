"""The read-outs' values, and the doubts that need no interval."""

from typing import NamedTuple

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.health import are_sane
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.responses import next_response, profile_ratio
from glucofir.pyref.common.state import BOLUSES, DAYS, MEALS, CommonState, Model
from glucofir.pyref.interface import CARBS, FIGURES, INSULIN, Doubt
from glucofir.pyref.kernels import Array, Real, at_least, clamp

NEWTON_STEPS = 14

# Each response's size, the time of its peak, and its duration.
FIGURES_OF = (
    ("peak_drop_mmol_per_u", "insulin_peak_minutes", "insulin_duration_minutes"),
    ("peak_rise_mmol_per_g", "carb_peak_minutes", "carb_duration_minutes"),
)


class Shape(NamedTuple):
    """One response, and where its figures go."""

    which: int
    size: Record
    peak: Record
    duration: Record
    height: Real  # positive if the response has its proper sign
    peak_lag: int
    half_lag: int  # 0 if it has not fallen to half by its last lag


def find_shape(plan: CommonPlan, weights: Array, which: int, out: Record) -> Shape:
    height, peak_lag, half_lag = plan.real(0), 0, 0
    values = next_response(plan, weights, which, plan.shapes.searched_lags()[which])
    for lag, value in enumerate(-values if which == INSULIN else values):
        if value > height:
            height, peak_lag, half_lag = value, lag, 0
        elif half_lag == 0 and value < 0.5 * height:
            half_lag = lag
    size, peak, duration = (out[name] for name in FIGURES_OF[which])
    return Shape(which, size, peak, duration, height, peak_lag, half_lag)


def square_root(x: Real) -> Real:
    """Newton's method, for x from 1e-6 to 1e6."""
    root = type(x)(1)
    for _ in range(NEWTON_STEPS):
        root = 0.5 * (root + x / root)
    return root


def lacking(plan: CommonPlan, state: CommonState) -> Doubt:
    needed = at_least(plan.tuning.least_doses_a_day * state.evidence[DAYS], 1)
    doubts = Doubt.TOO_FEW_DAYS if state.evidence[DAYS] < plan.trusted_days else Doubt(0)
    if state.evidence[BOLUSES] < needed:
        doubts |= Doubt.NO_BOLUSES
    if state.evidence[MEALS] < needed:
        doubts |= Doubt.NO_MEALS
    return doubts


def bounded(plan: CommonPlan, figure: Record, value: Real, start: Real, held: bool) -> None:
    figure["value"] = clamp(value, plan.config.bound_below * start, plan.config.bound_above * start)
    figure["at_bound"] = held or figure["value"] < value or figure["value"] > value


def timed(plan: CommonPlan, figure: Record, lag: int, known: bool, held: bool) -> None:
    figure["value"] = (lag + 0.5) * plan.config.step_minutes
    figure["known"], figure["at_bound"] = known, held


def read_out(plan: CommonPlan, state: CommonState, model: Model, shape: Shape) -> Real:
    """Fill in one response's figures. Returns the size that it started from."""
    which, held = shape.which, model.held[shape.which]
    _, heights = plan.start_peaks
    start: Real = (abs(heights[which]) * profile_ratio(plan, state, which)) * state.scales[which]
    doses_seen = state.evidence[(BOLUSES, MEALS)[which]]
    known = bool(doses_seen > plan.tuning.least_evidence and shape.height > 0)
    bounded(plan, shape.size, shape.height * state.scales[which], start, held)
    shape.size["known"] = known
    timed(plan, shape.peak, shape.peak_lag, known, held)
    timed(plan, shape.duration, shape.half_lag, known and shape.half_lag > 0, held)
    return start


def find_figures(plan: CommonPlan, state: CommonState, model: Model, out: Record) -> list[Shape]:
    shapes = [find_shape(plan, model.weights, which, out) for which in (INSULIN, CARBS)]
    start_drop, start_rise = (read_out(plan, state, model, shape) for shape in shapes)
    drop, rise, balance = shapes[INSULIN].size, shapes[CARBS].size, out["balance_g_per_u"]
    held = bool(drop["at_bound"] or rise["at_bound"])
    bounded(plan, balance, drop["value"] / rise["value"], start_drop / start_rise, held)
    balance["known"] = drop["known"] and rise["known"]
    return shapes


def blank_if_unknown(figure: Record) -> None:
    if not figure["known"]:
        for name in figure.dtype.names or ():
            figure[name] = 0


def conclude(state: CommonState, doubts: Doubt, out: Record) -> bool:
    """Give the verdict. Returns whether every figure is sane."""
    if out["balance_g_per_u"]["at_bound"]:
        doubts |= Doubt.AT_BOUND
    out["days"], out["doubts"], out["trusted"] = state.evidence[DAYS], doubts, not doubts
    for name in FIGURES:
        blank_if_unknown(out[name])
    return all(are_sane(number) for name in FIGURES for number in out[name])
