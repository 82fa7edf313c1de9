"""The read-outs' values, and whether the responses are being learned."""

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.summary import blank_if_unknown
from glucofir.pyref.fixed.arithmetic import limited, long_product, product
from glucofir.pyref.fixed.base import scrub
from glucofir.pyref.fixed.learn.weight import credence
from glucofir.pyref.fixed.logarithms import (
    LOG_MILLION,
    LOG_THOUSAND,
    bits,
    exp_of,
    in_millionths,
    log_of,
)
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.reading import is_pinned, is_stuck
from glucofir.pyref.fixed.responses import Response, find_response, response_at, response_unit
from glucofir.pyref.fixed.state import BOLUSES, STEPS, FixedState
from glucofir.pyref.fixed.trust.intervals import Shape
from glucofir.pyref.fixed.trust.verdict import assess
from glucofir.pyref.interface import CARBS, INSULIN, Doubt, Pause

# Each response's size, the time of its peak, and its duration.
FIGURES_OF = (
    ("peak_drop_nmol_per_u", "insulin_peak_seconds", "insulin_duration_seconds"),
    ("peak_rise_nmol_per_g", "carb_peak_seconds", "carb_duration_seconds"),
)


def height_at(plan: FixedPlan, model: Response, lag: int) -> int:
    """Positive where the response has its proper sign."""
    change = response_at(plan, model, lag)
    return -change if model.which == INSULIN else change


def look_closely(plan: FixedPlan, shape: Shape, first: int, last: int) -> Shape:
    """At each of these lags, for a new peak or for its half."""
    for lag in range(first, last + 1):
        value = height_at(plan, shape.model, lag)
        if value > shape.height:
            shape = shape._replace(height=value, peak_lag=lag, half_lag=0)
        elif shape.half_lag == 0 and lag > shape.peak_lag and value < shape.height >> 1:
            shape = shape._replace(half_lag=lag)
    return shape


def find_shape(plan: FixedPlan, model: Response, out: Record) -> Shape:
    """A response is smooth, so strides will do, but for each of its turns and the fall to half."""
    size, peak, duration = (out[name] for name in FIGURES_OF[model.which])
    shape = Shape(model, size, peak, duration, height=0, peak_lag=0, half_lag=0)
    stride, last_lag = plan.summary.stride, plan.last_lags[model.which]
    before, was_rising = 0, True
    for lag in range(stride, last_lag + stride, stride):
        value = height_at(plan, model, lag)
        rising, halved = value > before, shape.half_lag == 0 and value < shape.height >> 1
        if (was_rising and not rising) or halved or lag >= last_lag:
            shape = look_closely(plan, shape, max(lag - 2 * stride + 1, 0), min(lag, last_lag))
        before, was_rising = value, rising
    return shape


def bounded(plan: FixedPlan, figure: Record, value: int, start: int, held: bool) -> int:
    """From logarithms, and in the figure's own unit. Returns the logarithm of the value."""
    allowed = start + limited(
        value - start, plan.summary.log_bound_below, plan.summary.log_bound_above
    )
    figure["value"], figure["at_bound"] = exp_of(allowed, 30), held or allowed != value
    return allowed


def timed(plan: FixedPlan, figure: Record, lag: int, known: bool, held: bool) -> None:
    figure["value"] = (2 * lag + 1) * 30 * plan.config.step_minutes
    figure["known"], figure["at_bound"] = known, held


def start_size(plan: FixedPlan, state: FixedState, which: int) -> int:
    """The logarithm of the size that a response started from, in nmol/L."""
    scale = int(state.ratios[which]) + int(state.scales[which])
    return plan.tables.start_heights[which] + scale + LOG_MILLION


def read_out(plan: FixedPlan, state: FixedState, shape: Shape) -> int:
    """Fill in one response's figures. Returns the logarithm of its size."""
    which, held = shape.model.which, shape.model.held
    known = bool(state.evidence[BOLUSES + which] > plan.summary.least_evidence and shape.height > 0)
    shape.size["known"] = known
    timed(plan, shape.peak, shape.peak_lag, known, held)
    timed(plan, shape.duration, shape.half_lag, known and shape.half_lag > 0, held)
    size = log_of(shape.height) + response_unit(state, shape.model) + LOG_MILLION
    return bounded(plan, shape.size, size, start_size(plan, state, which), held)


def find_figures(plan: FixedPlan, state: FixedState, out: Record) -> list[Shape]:
    shapes = [
        find_shape(plan, find_response(plan, state, state.theta, i), out) for i in (INSULIN, CARBS)
    ]
    drop, rise = (read_out(plan, state, shape) for shape in shapes)
    start = start_size(plan, state, INSULIN) - start_size(plan, state, CARBS) + LOG_THOUSAND
    held = any(shape.size["at_bound"] for shape in shapes)
    bounded(plan, out["balance_mg_per_u"], drop - rise + LOG_THOUSAND, start, held)
    out["balance_mg_per_u"]["known"] = all(shape.size["known"] for shape in shapes)
    return shapes


def read_recent(plan: FixedPlan, state: FixedState, figure: Record) -> None:
    c = plan.learner
    variance = log_of(c.recent_variance - state.recent_explained) - bits(28)
    reach = exp_of((variance >> 1) + plan.summary.log_recent_reach + LOG_MILLION, 24)
    figure["value"] = value = long_product((1 << 24) + state.recent, 10**6)
    figure["low"], figure["high"] = max(value - reach, 0), value + reach
    figure["prior_share_ppm"] = in_millionths(variance - plan.summary.log_recent_variance)
    figure["known"], figure["at_bound"] = 1, not c.least_recent < state.recent < c.most_recent


def summarise(plan: FixedPlan, state: FixedState, out: Record) -> bool:
    shapes, balance = find_figures(plan, state, out), out["balance_mg_per_u"]
    doubts = assess(plan, state, shapes, balance)
    if balance["at_bound"]:
        doubts |= Doubt.AT_BOUND
    out["doubts"], out["trusted"] = doubts, not doubts
    out["learned_minutes"] = product(int(state.evidence[STEPS]), plan.config.step_minutes)
    if shapes[INSULIN].size["known"]:
        read_recent(plan, state, out["recent_sensitivity_ppm"])
    for name in (*FIGURES_OF[INSULIN], *FIGURES_OF[CARBS], "balance_mg_per_u"):
        blank_if_unknown(out[name])
    return True


def report_progress(plan: FixedPlan, state: FixedState, out: Record) -> bool:
    if not scrub(plan, state):
        return False
    pauses = state.pauses if state.pause > 0 else 0
    if is_stuck(plan, state):
        pauses |= Pause.SENSOR_STUCK
    elif state.reading_age > plan.fresh_steps:
        pauses |= Pause.NO_READING
    elif is_pinned(plan, state.glucose):
        pauses |= Pause.SENSOR_PINNED
    out["learning"], out["pauses"] = not pauses, pauses
    out["pause_minutes"] = state.pause * plan.config.step_minutes
    out["weight_ppm"] = 0 if pauses else in_millionths(credence(plan, state))
    return True
