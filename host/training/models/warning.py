"""The risk from which a model warns of a low."""

from collections.abc import Sequence

import numpy as np

from glucofir.identification.lows import LOW_MGDL, NOTICE_MINUTES
from glucofir.pyref.forecasting import BELOW
from glucofir.pyref.interface import MGDL_PER_MMOL
from glucofir.pyref.model import ARRAYS, PopulationModel
from glucofir.training.engine.forecast import outlooks
from glucofir.training.models.lessons import Lesson

FALSE_ALARMS_A_DAY = 1.0
BISECTIONS = 12


def warning_risk(model: PopulationModel, lessons: Sequence[Lesson]) -> float:
    """The least at which false alarms are rare enough. People count as they do in the fit."""
    low_mmol = LOW_MGDL / MGDL_PER_MMOL
    risks = [
        outlooks(model, each.readings, each.inputs).risk(BELOW, low_mmol, NOTICE_MINUTES)
        for each in lessons
    ]
    says = [each.examples.shares.sum() for each in lessons]
    _, low, high = ARRAYS["warning_risk"]
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        tallies = [
            each.lows.tally(risk >= middle) for each, risk in zip(lessons, risks, strict=True)
        ]
        rate = np.average([tally.false_alarms / tally.days for tally in tallies], weights=says)
        low, high = (middle, high) if rate > FALSE_ALARMS_A_DAY else (low, middle)
    return high
