"""The untreated course against the simulator's truth, beside Loop's forecast and the likely one."""

from collections.abc import Sequence

import numpy as np

from glucofir.identification.lows import LOW_MGDL
from glucofir.identification.run import identify
from glucofir.pyref.config import Config
from glucofir.records.record import Series
from glucofir.rivals.physiological.loop import Loop
from glucofir.simulation import Simulated
from glucofir.simulation.body import STEP_MINUTES, STEPS_PER_DAY
from glucofir.simulation.sensor import RANGE_MGDL
from glucofir.studies.evaluation.forecasts import HORIZONS
from glucofir.studies.evaluation.known_truth import Scores

DAYS, FIRST_DAY = 21, 7
RIVAL = Loop(share_of_rule=0.4, absorption_minutes=180)


def judge_untreated(runs: Sequence[Simulated], config: Config) -> Scores:
    """Every hour from day 7, and within the sensor's range. Rows pool."""
    if not (people := list(filter(None, (_by_branch(run, config) for run in runs)))):
        return {}
    found = {key: np.concatenate([each[key] for each in people]) for key in people[0]}
    truth, scores = found["truth"], {}
    before_low = truth.min(axis=1) < LOW_MGDL
    for name in ("untreated", "likely", "loop"):
        errors = found[name] - truth[:, -1]
        scores[f"{name}_rmse"] = float(np.sqrt(np.mean(errors**2)))
        scores[f"{name}_before_low"] = (
            float(errors[before_low].mean()) if before_low.any() else np.nan
        )
    for minutes in HORIZONS:
        under = truth[:, minutes // STEP_MINUTES - 1] < found[f"edge_{minutes}"]
        scores[f"under_edge_{minutes}"] = float(under.mean())
    return scores | {"untreated_of_loop": scores["untreated_rmse"] / scores["loop_rmse"]}


def _by_branch(run: Simulated, config: Config) -> dict[str, Series]:
    result, ahead = identify(run.record, config), HORIZONS[-1]
    if not (result.untreated_mgdl and run.untreated):
        return {}
    rows, truth = run.untreated
    own = ((rows + 1) * STEP_MINUTES - 1) // config.step_minutes
    curves = {
        "truth": truth,
        "untreated": result.untreated_mgdl[ahead][own],
        "likely": result.forecast_mgdl[ahead][own],
        "loop": RIVAL(run.record).forecast_mgdl[ahead][rows],
        **{f"edge_{minutes}": result.untreated_low_mgdl[minutes][own] for minutes in HORIZONS},
    }
    known = run.record.glucose_mgdl[rows] + curves["untreated"] + curves["loop"]
    scored = np.isfinite(known) & (rows >= FIRST_DAY * STEPS_PER_DAY)
    return {name: np.clip(values[scored], *RANGE_MGDL) for name, values in curves.items()}
