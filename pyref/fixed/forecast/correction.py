"""The person's own correction of the population's forecast, and the widths of their band.

One step of a window files the population's forecast in a slot and tops up the ridge, the next
rests, and the third learns from the slot that was filed over two hours ago.
"""

from glucofir.pyref.fixed.arithmetic import (
    Words,
    clipped,
    limited,
    long_product,
    product,
    rounded,
    words,
)
from glucofir.pyref.fixed.forecast.model import FEATURE_BITS
from glucofir.pyref.fixed.forecast.population import advance_network, open_slot, read_slot, slot_of
from glucofir.pyref.fixed.forecast.signals import (
    follow_flows,
    follow_level,
    follow_slope,
    start_signals,
)
from glucofir.pyref.fixed.forecast.state import READING
from glucofir.pyref.fixed.learn.intake import Moment
from glucofir.pyref.fixed.learn.inverse import (
    gain_of,
    grow,
    inverse_times,
    sherman_morrison,
    start_inverse,
    variance_along,
)
from glucofir.pyref.fixed.logarithms import NOTHING, bits, exp_of
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.vectors import add_multiple, dots
from glucofir.pyref.floating.forecast.state import FEATURES
from glucofir.pyref.model import ABOVE, BELOW, HORIZONS


def start_forecast(plan: FixedPlan, state: FixedState) -> None:
    start_signals(plan, state)
    state.features_inverse = start_inverse(FEATURES)
    state.widths[:] = 1 << 24


def is_filed(state: FixedState, windows: int) -> bool:
    """The slot that is so many windows old."""
    return bool(state.filed >> windows & 1)


def correction_at(state: FixedState, features: Words) -> Words:
    """By horizon."""
    return dots(words(state.coefficients).reshape(HORIZONS, -1), features) >> 3


def reach_of(
    plan: FixedPlan, state: FixedState, horizon: int, side: int, at: int, spread: int
) -> int:
    """How far this person's band lies to one side of the forecast `at`."""
    c = plan.correction
    place = limited(product(at - c.first_knot_mmol, c.knots_a_mmol) >> 6, 0, c.last_place)
    knot, along = divmod(place, 256)
    left, right = plan.network.bands[horizon].reshape(-1, 2)[knot : knot + 2, side]
    width = product(int(state.widths[2 * horizon + side]), spread)
    return int(product(width << 3, rounded(left * (256 - along) + right * along, 8)))


def file_slot(plan: FixedPlan, state: FixedState, now: Moment, filing: bool) -> None:
    """Follow the signals, and file them if it is this step's turn."""
    of_doses = follow_flows(plan, state, now)
    follow_slope(plan, state, now.reading)
    if now.reading.fresh:
        follow_level(plan, state)
    if filing:
        inputs = open_slot(plan, state, slot_of(plan, state, 0))
        state.inputs[state.slot % 2] = [*inputs, *of_doses]
        state.filed |= 1


def judge_forecast(
    plan: FixedPlan, state: FixedState, horizon: int, value: int, spread: int, learning: bool
) -> int:
    """The error of the oldest slot's forecast, if it is known. It moves the band's widths."""
    c, windows = plan.correction, plan.population.slots - 1 - plan.horizon_windows[horizon]
    widths = state.widths.reshape(-1, 2)[horizon]
    if not (learning and is_filed(state, windows)):
        widths[:] = clipped(widths, c.least_width, c.most_width)  # as the C has no early return
        return 0
    error = (int(slot_of(plan, state, windows)[READING]) << 7) - value
    side, rates = ABOVE if error > 0 else BELOW, words([c.narrow, c.narrow])
    if abs(error) > reach_of(plan, state, horizon, side, value, spread):
        rates[side] = c.widen
    widths[:] = clipped(widths + (product(widths, rates) >> 3), c.least_width, c.most_width)
    largest = plan.forecast_tables.largest_errors[horizon]
    return limited(error, -largest, largest)


def update_correction(plan: FixedPlan, state: FixedState, learning: bool, topping: bool) -> bool:
    """A top-up forgets a little, and gives one entry what all of them lost: a reading of zero.

    Returns whether the inverse is still positive.
    """
    c, oldest = plan.correction, plan.population.slots - 1
    then = read_slot(plan, words(slot_of(plan, state, oldest)))
    doubling, state.features_growth = grow(state.features_growth, c.features_growth * topping)
    share = c.log_per_ridge if learning else c.log_feature_top_up if topping else NOTHING
    z = then.features * learning
    if topping:
        z[state.feature_turn] = 1 << FEATURE_BITS
    k = inverse_times(state.features_inverse, z)
    variance = variance_along(z, k)
    gain = gain_of(plan, share + (state.features_growth >> 12) + bits(doubling), variance, 17)
    v, log = sherman_morrison(state.features_inverse, k, 24, gain, doubling)

    for horizon, correction in enumerate(correction_at(state, z).tolist()):
        value = int(then.expected[horizon]) + correction
        error = judge_forecast(plan, state, horizon, value, then.spread, learning)
        coefficients = state.coefficients.reshape(HORIZONS, -1)[horizon]
        surprise = limited(-correction, -(1 << 22), 1 << 22) if topping else error
        add_multiple(coefficients, long_product(surprise << 7, exp_of(log + bits(17), 24)), v)
    state.filed &= ~(learning << oldest)
    state.feature_turn = (state.feature_turn + topping) % FEATURES
    return variance > -plan.inverse.rounding


def pass_window(plan: FixedPlan, state: FixedState) -> None:
    c = plan.correction
    state.window_phase = (state.window_phase + 1) % c.window_steps
    if state.window_phase == 0:
        state.slot, state.filed = (
            (state.slot + 1) % plan.population.slots,
            (state.filed << 1) % (1 << plan.population.slots),
        )


def take_turn(plan: FixedPlan, state: FixedState, now: Moment) -> bool:
    """The step after a gap takes no turn. Returns whether the inverse is still positive."""
    if now.reading.long_gap or now.reading.calibration or now.reading.new_sensor:
        state.filed = 0
    working = not now.reading.skipped and not state.unfinished
    filing = working and now.reading.present and not is_filed(state, 0)
    learning = working and not filing and is_filed(state, plan.population.slots - 1)
    file_slot(plan, state, now, filing)
    advance_network(plan, state)
    definite = update_correction(plan, state, learning, topping=filing)
    state.unfinished = filing or (state.unfinished and now.reading.skipped > 0)
    pass_window(plan, state)
    return definite
