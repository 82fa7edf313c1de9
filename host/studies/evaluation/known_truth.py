"""Virtual patients in ordinary life, where the true responses are known."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glucofir.identification.result import Identification
from glucofir.identification.run import learn
from glucofir.pyref.config import Config
from glucofir.records.record import Series
from glucofir.simulation import Simulated, Truth
from glucofir.simulation.body import STEP_MINUTES

CLOSE = 0.3  # a trusted estimate should be within this of the truth
SHIFT_DAYS = 3

Scores = dict[str, float]


def true_figures(truth: Truth) -> dict[str, float]:
    """The read-outs, as they are defined, of the true responses. NaN if there is none."""
    drop, insulin_peak, insulin_half = _shape(-truth.insulin_response)
    rise, carb_peak, carb_half = _shape(truth.carb_response)
    return {
        "peak_drop_mmol_per_u": drop,
        "peak_rise_mmol_per_g": rise,
        "balance_g_per_u": drop / rise,
        "insulin_peak_minutes": insulin_peak,
        "carb_peak_minutes": carb_peak,
        "insulin_duration_minutes": insulin_half,
        "carb_duration_minutes": carb_half,
    }


def _shape(response: Series) -> tuple[float, float, float]:
    peak = int(response.argmax())
    fallen = np.flatnonzero(response[peak:] < response[peak] / 2)
    half = peak + fallen[0] if len(fallen) else np.nan
    return float(response[peak]), (peak + 0.5) * STEP_MINUTES, (half + 0.5) * STEP_MINUTES


def judge_patients(runs: Sequence[Simulated], config: Config) -> Scores:
    shifted = float(np.mean([_trusts_shifted(run, config) for run in runs]))
    return judge_readouts(runs, config) | {"trusted_when_shifted": shifted}


def judge_readouts(runs: Sequence[Simulated], config: Config) -> Scores:
    results = [learn(run.record, config) for run in runs]
    truths = [true_figures(run.truth) for run in runs if run.truth]
    true_drops = np.array([truth["peak_drop_mmol_per_u"] for truth in truths])
    ratio = np.array([drop_of(result) for result in results]) / true_drops
    prior_ratio = np.array([-each.prior_insulin_response.min() for each in results]) / true_drops
    trusted = np.array([result.summary.trusted for result in results])
    error = np.abs(ratio - 1)
    drops = [result.summary.peak_drop_mmol_per_u for result in results]
    lows, highs = np.array([(drop.low, drop.high) for drop in drops], float).T
    early, mislogged = (
        np.array([doubt in result.summary.doubts for result in results])
        for doubt in ("early_peak", "carbs_mislogged")
    )
    return {
        "patients": len(runs),
        "ratio": float(np.median(ratio)),
        "error": float(np.median(error)),
        "prior_error": float(np.median(np.abs(prior_ratio - 1))),
        **(_judge_intervals(lows, highs, true_drops) if np.isfinite(highs).any() else {}),
        "mislogged": float(mislogged.mean()),
        "early_peak": float(early.mean()),
        "early_peak_ratio": float(np.median(ratio[early])) if early.any() else np.nan,
        "trusted": float(trusted.mean()),
        "trusted_and_close": float((error[trusted] <= CLOSE).mean()) if trusted.any() else np.nan,
        **{f"covered_{name}": _coverage(results, truths, name) for name in truths[0]},
    }


def _judge_intervals(lows: Series, highs: Series, true_drops: Series) -> Scores:
    """A truth above the interval is the unsafe miss."""
    known = np.isfinite(highs)
    return {
        "above_interval": float(np.mean(true_drops[known] > highs[known])),
        "interval_factor": float(np.sqrt(np.median(highs[known] / lows[known]))),
    }


def drop_of(result: Identification) -> float:
    """A drop that is unknown counts as none."""
    return result.summary.peak_drop_mmol_per_u.value or 0.0


def _coverage(results: Sequence[Identification], truths: Sequence[Scores], name: str) -> float:
    """Among the patients for whom there is an interval."""
    figures = [getattr(result.summary, name) for result in results]
    held = [
        figure.low <= truth[name] <= figure.high
        for figure, truth in zip(figures, truths, strict=True)
        if figure.low is not None
    ]
    return float(np.mean(held)) if held else np.nan


def _trusts_shifted(run: Simulated, config: Config) -> bool:
    """With glucose from other days than its insulin and carbs."""
    rows = SHIFT_DAYS * 1440 // run.record.step_minutes
    shifted = replace(run.record, glucose_mgdl=np.roll(run.record.glucose_mgdl, rows))
    return learn(shifted, config).summary.trusted
