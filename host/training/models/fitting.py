"""From lessons to a model."""

from collections.abc import Sequence

import numpy as np

from glucofir.base.errors import InputError
from glucofir.identification.lows import LOW_MGDL
from glucofir.pyref.kernels import Array
from glucofir.pyref.model import (
    ARRAYS,
    HORIZONS,
    KNOTS,
    LOG_ODDS,
    SIGNAL_NAMES,
    SPREAD,
    PopulationModel,
    parse_model,
)
from glucofir.records.record import MGDL_PER_MMOL
from glucofir.training.engine.run import TUNING
from glucofir.training.models.calibration import calibrated
from glucofir.training.models.lessons import Examples, Lesson
from glucofir.training.models.network import Slope, fit_network, logistic

LEAST_EXAMPLES = 500
TYPICAL_CHANGES_MMOL = np.array([1.2, 1.9, 2.3, 2.6], np.float32)
TYPICAL_ERROR = 0.7  # the mean absolute one, in typical changes
OUTPUT_WEIGHTS = np.array([1, 1, 0.5, 1, 2, 0.2], np.float32)
NEAR_MISS_MMOL = 0.15  # a reading this near 70 mg/dL counts as partly a low
JITTER = 0.12
EXACT_SIGNALS = ("slope_", "level")  # how the names of those that get no jitter start
BIAS_RATE = 0.001
LEAST_DEVIATION = 0.02
BLOCK_ROWS = 100_000
DECIMALS = 4


def fit_model(
    lessons: Sequence[Lesson], name: str = "trained", source: str = "", seed: int = 0
) -> PopulationModel:
    examples, weights, people = _pooled(lessons)
    centres = examples.signals.mean(axis=0, dtype=float).round(DECIMALS)
    deviations = np.maximum(examples.signals.std(axis=0, dtype=float), LEAST_DEVIATION)
    scales, limit = (1 / deviations).round(DECIMALS), TUNING.signals.limit
    inputs = np.empty_like(examples.signals)
    for first in range(0, len(inputs), BLOCK_ROWS):  # a whole cohort in float64 may not fit
        block = slice(first, first + BLOCK_ROWS)
        inputs[block] = np.clip((examples.signals[block] - centres) * scales, -limit, limit)
    jitter = JITTER * np.array([not name.startswith(EXACT_SIGNALS) for name in SIGNAL_NAMES])
    network = fit_network(inputs, jitter, _loss_slope(examples, weights, people), seed)
    for key in ("last_weights", "last_biases"):
        network[key][..., :HORIZONS] *= TYPICAL_CHANGES_MMOL

    model = PopulationModel(
        name=name,
        source=source,
        people=tuple(sorted({lesson.mark for lesson in lessons})),
        centres=centres,
        scales=scales,
        **{key: values.astype(float) for key, values in network.items()},
        bands=np.ones((2, 1, KNOTS)) * TYPICAL_CHANGES_MMOL[:, None],
        warning_risk=0.5,
    )
    stored = calibrated(model, lessons).as_dict()
    stored |= {key: np.round(stored[key], DECIMALS).tolist() for key in ARRAYS}
    return parse_model(stored, name, "the trained model")


def _pooled(lessons: Sequence[Lesson]) -> tuple[Examples, Array, Array]:
    """The usable rows, with the weight of each and whose it is."""
    count = sum(int(lesson.examples.usable.sum()) for lesson in lessons)
    if count < LEAST_EXAMPLES:
        raise InputError(
            f"the records have {count} readings with another 30 to 120 minutes later; "
            f"training needs at least {LEAST_EXAMPLES}"
        )
    parts, weights, people = [], [], []
    for person, lesson in enumerate(lessons):
        for examples, share in [(lesson.examples, 1.0), *lesson.variants]:
            parts.append(examples.where(examples.usable))
            weights.append(share * lesson.weight)
            people.append(person)
    lengths = [len(part.signals) for part in parts]
    by_row = np.repeat(np.array(weights, np.float32), lengths)
    pooled = Examples(*map(np.concatenate, zip(*parts, strict=True)))
    return pooled, by_row / by_row.mean(), np.repeat(people, lengths)


def _loss_slope(examples: Examples, weights: Array, people: Array) -> Slope:
    """Squared errors of the changes and of their spread, and the log loss of a low.

    A person's steady bias is fitted beside the network and then dropped. The personal correction
    will learn it, so the network need not tell people apart.
    """
    biases = np.zeros((people.max() + 1, HORIZONS), np.float32)
    maturity = 1 - np.sqrt(examples.signals[:, [SIGNAL_NAMES.index("youth")]])
    by_doses = TUNING.forecast.dose_share * examples.to_come_mmol
    offsets = -TUNING.forecast.log_odds_per_mmol * by_doses[:, 0]
    low = logistic((LOW_MGDL / MGDL_PER_MMOL - examples.lowest_mmol) / NEAR_MISS_MMOL)
    changes = (examples.changes_mmol - by_doses) / TYPICAL_CHANGES_MMOL
    targets = np.column_stack([changes, low, np.zeros_like(low)])
    shares = np.isfinite(targets) * weights[:, None] * OUTPUT_WEIGHTS
    targets = np.nan_to_num(targets)

    def slope(rows: Array, outputs: Array) -> Array:
        errors, share, target = outputs.copy(), shares[rows], targets[rows]
        errors[:, LOG_ODDS] = logistic(outputs[:, LOG_ODDS] + offsets[rows])
        errors[:, :HORIZONS] += maturity[rows] * biases[people[rows]]
        errors -= target
        missed = np.average(abs(errors[:, :HORIZONS]), axis=1, weights=share[:, :HORIZONS])
        errors[:, SPREAD] -= missed / TYPICAL_ERROR
        errors *= share
        np.subtract.at(biases, people[rows], BIAS_RATE * maturity[rows] * errors[:, :HORIZONS])
        biases[:] = (1 - BIAS_RATE) * (biases - biases.mean(axis=0))
        return errors

    return slope
