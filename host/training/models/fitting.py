"""From lessons to a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glucofir.base.errors import InputError
from glucofir.pyref.model import FORMAT, FORMAT_VERSION, PopulationModel, parse_model
from glucofir.training.models.course import fit_course
from glucofir.training.models.lessons import Examples, Lesson
from glucofir.training.models.warning import warning_risk
from glucofir.training.models.watch import fit_watch

LEAST_EXAMPLES = 500
DECIMALS = 4


def fit_model(
    lessons: Sequence[Lesson], name: str = "trained", source: str = "", seed: int = 0
) -> PopulationModel:
    examples, chance = _pooled(lessons), np.random.default_rng(seed)
    layers = fit_watch(examples, chance) | fit_course(examples, chance)
    arrays = {
        f"{layer}_{part}": values.astype(float).round(DECIMALS)
        for layer, parts in layers.items()
        for part, values in parts._asdict().items()
    }
    labels = {"format": FORMAT, "version": FORMAT_VERSION, "source": source}
    model = parse_model({**labels, **arrays, "warning_risk": 0.5}, name, "the trained model")
    return replace(
        model,
        warning_risk=round(warning_risk(model, lessons), DECIMALS),
        people=tuple(sorted({lesson.mark for lesson in lessons})),
    )


def _pooled(lessons: Sequence[Lesson]) -> Examples:
    if (count := sum(lesson.usable for lesson in lessons)) < LEAST_EXAMPLES:
        raise InputError(
            f"the records have {count} readings with another 30 to 120 minutes later; "
            f"training needs at least {LEAST_EXAMPLES}"
        )
    pooled = Examples(*map(np.concatenate, zip(*(each.examples for each in lessons), strict=True)))
    return pooled._replace(shares=pooled.shares.astype(float) / pooled.shares.sum(dtype=float))
