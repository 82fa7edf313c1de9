"""A record on another step."""

from dataclasses import replace

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.grid.cells import Grid
from glucofir.records.record import Record, Series
from glucofir.records.series import MINUTE, Points, Spans


def regrid(record: Record, step_minutes: int) -> Record:
    """`record` on a finer or coarser step, from the same first time.

    A row's reading and doses are known only once its step is over, so they go to the new row in
    which that step ends. Basal is spread evenly. Amounts are conserved, except that a row whose
    basal is recorded only in part is NaN.
    """
    if not (step_minutes >= 1 and float(step_minutes).is_integer()):
        raise InputError(f"the step must be a whole number of minutes, not {step_minutes}")
    if step_minutes == record.step_minutes:
        return record
    old = record.step_minutes * MINUTE
    start = old * np.arange(len(record), dtype=np.float64)
    closing = start + old - 1
    grid = Grid.covering(0.0, old * len(record), step_minutes * MINUTE, record.name or "record")

    def doses(amount: Series) -> Series:
        return grid.doses(Spans.of(closing, amount), Spans.of(start, amount, old))

    row, into_row = np.divmod(grid.edges[:-1].astype(np.int64), int(old))
    time = record.time[row] + (into_row // 60).astype("timedelta64[m]")
    return replace(
        record,
        time=time,
        step_minutes=int(step_minutes),
        glucose_mgdl=grid.last(Points.of(closing, record.glucose_mgdl)),
        basal_u=grid.basal(Spans.of(start, record.basal_u, old)),
        bolus_u=doses(record.bolus_u),
        carbs_g=doses(record.carbs_g),
        long_acting_u=doses(record.long_acting_u),
    )
