"""The risks that a build would have given after each reading of a record."""

from collections.abc import Mapping

import numpy as np

from glucofir.identification.engine import start_engine
from glucofir.identification.lows import Marks
from glucofir.identification.result import Identification
from glucofir.identification.samples import to_samples
from glucofir.pyref.api.crossing import Crossing
from glucofir.pyref.interface import Status
from glucofir.records.record import Series


def risks_by_row(result: Identification, asked: Mapping[Crossing, Marks]) -> dict[Crossing, Series]:
    """Each crossing is asked about at its marked rows. The others are NaN."""
    engine = start_engine(result.config, result.profile)
    api, rows = engine.plan.api, len(result.record)
    samples = api.encode_samples(to_samples(result.record, engine.plan, result.profile))
    risks = {crossing: np.full(rows, np.nan) for crossing in asked}
    calls = [
        (marks.tolist(), (*api.planned(), api.encode_crossing(crossing)), risks[crossing])
        for crossing, marks in asked.items()
    ]
    out = np.zeros(1, api.probability)
    for row in range(rows):
        engine.call("step", samples[row : row + 1])
        for wanted, arguments, found in calls:
            if wanted[row] and engine.call("risk", *arguments, out) == Status.OK:
                found[row] = api.decode_probability(out)
    return risks
