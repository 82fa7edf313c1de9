"""The forecast with its band, what is still to come, and the risk of a low."""

from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.arithmetic import ONE, Words, limited, product, rounded, words
from glucofir.pyref.fixed.base import scrub
from glucofir.pyref.fixed.forecast.correction import correction_at, reach_of
from glucofir.pyref.fixed.forecast.doses import add_planned, still_to_come
from glucofir.pyref.fixed.forecast.population import Opinion, open_slot, read_slot, run_network
from glucofir.pyref.fixed.forecast.state import SLOT
from glucofir.pyref.fixed.logarithms import (
    LOG_MILLION,
    LOG_THOUSAND,
    bits,
    in_millionths,
    log_of,
    log_of_one_plus,
)
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.responses import current_response, response_unit
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.kernels import Array
from glucofir.pyref.model import ABOVE, BELOW, HORIZONS

AMOUNTS = (("insulin_micro_u", LOG_MILLION), ("carbs_mg", LOG_THOUSAND))


def in_umol(mmol: int) -> int:
    return int(rounded(product(mmol, 16000), 4))


def in_scale_of_sensor(plan: FixedPlan, mmol: int) -> int:
    return limited(in_umol(mmol), *plan.api.ranges["glucose_umol"])


def logistic(plan: FixedPlan, log_odds: int) -> int:
    """In millionths, with exp(x) as ((32 + x) ÷ (32 − x))¹⁶."""
    x = limited(log_odds, -plan.outlook.largest_log_odds, plan.outlook.largest_log_odds)
    return in_millionths(-log_of_one_plus(16 * (log_of(32 * ONE - x) - log_of(32 * ONE + x))))


def foresee_doses(plan: FixedPlan, state: FixedState, doses: Array) -> tuple[Words, Words]:
    """What past doses will still do, by input and horizon, and what planned ones will."""
    past, planned = [], words([0] * HORIZONS)
    for which, (name, per_unit) in enumerate(AMOUNTS):
        now = current_response(plan, state, which)
        past.append(still_to_come(plan, state, now))
        log = response_unit(state, now) + bits(16) - per_unit
        for dose in doses:
            add_planned(plan, planned, now, int(dose["minutes_ahead"]), int(dose[name]), log)
    return words(past), planned


def consult_population(plan: FixedPlan, state: FixedState) -> Opinion:
    """Without the doses."""
    slot = words([0] * SLOT)
    run_network(plan, slot, open_slot(plan, state, slot))
    return read_slot(plan, slot)


def forecast(plan: FixedPlan, state: FixedState, doses: Array, out: Record) -> bool:
    if not scrub(plan, state):
        return False
    c, share = plan.outlook, plan.population.dose_share
    past, planned = foresee_doses(plan, state, doses)
    view = consult_population(plan, state)
    beyond = correction_at(state, view.features) + product(past.sum(axis=0) + planned, share)
    for horizon, value in enumerate((view.expected + beyond).tolist()):
        below, above = (
            reach_of(plan, state, horizon, side, value, view.spread) for side in (BELOW, ABOVE)
        )
        likely = limited(value, c.least_mmol, c.most_mmol)
        out["glucose_umol"][horizon] = in_scale_of_sensor(plan, likely)
        out["low_umol"][horizon] = in_scale_of_sensor(plan, likely - below)
        out["high_umol"][horizon] = in_scale_of_sensor(plan, likely + above)

    rise = product(past[:, 0].sum() + planned[0], share)
    out["low_risk_ppm"] = logistic(plan, view.log_odds - (product(rise, c.log_odds_per_mmol) << 4))
    out["low_warning"] = out["low_risk_ppm"] >= c.warning_risk_ppm
    out["insulin_to_come_umol"], out["carbs_to_come_umol"] = map(in_umol, past[:, -1])
    return True
