"""The forecast with its band, what is still to come, and the risk of a low."""

import numpy as np

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.forecast import in_scale_of_sensor
from glucofir.pyref.common.health import are_sane, is_sound
from glucofir.pyref.floating.forecast.correction import reaches_of
from glucofir.pyref.floating.forecast.doses import add_planned
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.population import open_slot, run_network
from glucofir.pyref.floating.forecast.state import EXPECTED, FEATURES, READING, SLOT, ForecastState
from glucofir.pyref.floating.learn.bounds import current_model
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, Real, clamp, combine_rows
from glucofir.pyref.model import ABOVE, BELOW, HORIZONS


def logistic(plan: ForecastPlan, log_odds: Real) -> Real:
    """With exp(x) as ((32 + x) ÷ (32 − x))¹⁶, so that no libm is needed."""
    largest = plan.tuning.forecast.largest_log_odds
    x = clamp(log_odds, -largest, largest)
    odds_against = (32 - x) / (32 + x)
    for _ in range(4):
        odds_against *= odds_against
    return 1 / (1 + odds_against)


def forecast(plan: ForecastPlan, state: ForecastState, doses: Array, out: Record) -> bool:
    """The limits on the network's inputs would hide a damaged state, so it is checked first."""
    if not is_sound(plan, state):
        return False
    tuning, weights = plan.tuning.forecast, current_model(plan, state).weights
    slot = np.zeros(SLOT, plan.real)
    inputs, linear_path, to_come = open_slot(plan, slot, state, weights)
    log_odds = run_network(plan, slot, inputs, linear_path)
    planned = np.zeros(HORIZONS, plan.real)
    add_planned(plan, state, weights, doses, planned)
    personal = combine_rows(state.coefficients, slot[:FEATURES])
    values = slot[EXPECTED:READING] + (personal + tuning.dose_share * planned)
    for horizon, value in enumerate(values):
        reaches = reaches_of(plan, state, slot, horizon, value)
        likely = in_scale_of_sensor(value)
        out["glucose_mmol"][horizon] = likely
        out["low_mmol"][horizon] = in_scale_of_sensor(likely - reaches[BELOW])
        out["high_mmol"][horizon] = in_scale_of_sensor(likely + reaches[ABOVE])

    rise = tuning.dose_share * ((to_come[INSULIN, 0] + to_come[CARBS, 0]) + planned[0])
    out["low_risk"] = logistic(plan, log_odds - tuning.log_odds_per_mmol * rise)
    out["low_warning"] = out["low_risk"] >= plan.real(plan.model.warning_risk)
    out["insulin_to_come_mmol"], out["carbs_to_come_mmol"] = to_come[:, -1]
    return are_sane(values)
