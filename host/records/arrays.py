"""A record from arrays or a data frame."""

from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from glucofir.base.errors import InputError
from glucofir.records import limits
from glucofir.records.grid.assemble import assemble
from glucofir.records.options import Context, Options
from glucofir.records.parsing.text import key, quoted
from glucofir.records.parsing.timestamps import Stamps, parse_times
from glucofir.records.record import MGDL_PER_MMOL, Record, Series
from glucofir.records.rows import row_events

_COLUMNS = ("glucose_mgdl", "glucose_mmol", "basal_u", "bolus_u", "carbs_g", "long_acting_u")


def from_arrays(
    time: Any,
    *,
    glucose_mgdl: ArrayLike | None = None,
    glucose_mmol: ArrayLike | None = None,
    basal_u: ArrayLike | None = None,
    bolus_u: ArrayLike | None = None,
    carbs_g: ArrayLike | None = None,
    long_acting_u: ArrayLike | None = None,
    timezone: str | None = None,
    name: str = "arrays",
) -> Record:
    """A record from the columns of the plain CSV: amounts per row, NaN or None if not recorded.

    `time` holds datetimes, datetime64s or ISO 8601 strings, in any order. Rows on a regular step
    keep it; others go on a 5-minute grid. `timezone` is as for `read`.
    """
    if (glucose_mgdl is None) == (glucose_mmol is None):
        raise InputError(f"{name}: give exactly one of glucose_mgdl and glucose_mmol")
    context = Context(Options.checked({"timezone": timezone}))
    stamps = _stamps(time, name, context)

    def place(row: int) -> str:
        return f"{name}: time[{row}]"

    context.note_outermost(stamps.seconds, place)

    def column(label: str, values: ArrayLike | None, most: float) -> Series:
        return _column(f"{name}: {label}", values, len(stamps.written), most)

    if glucose_mmol is None:
        glucose = column("glucose_mgdl", glucose_mgdl, limits.GLUCOSE_MGDL)
        if (glucose > 0).any() and np.median(glucose[glucose > 0]) < 35:
            raise InputError(f"{name}: glucose_mgdl looks like mmol/L; pass it as glucose_mmol")
    else:
        most = limits.GLUCOSE_MGDL / MGDL_PER_MMOL
        glucose = column("glucose_mmol", glucose_mmol, most) * MGDL_PER_MMOL
    events = row_events(
        name,
        stamps,
        place,
        np.where(glucose > 0, glucose, np.nan),
        column("basal_u", basal_u, limits.DOSE_U),
        column("bolus_u", bolus_u, limits.DOSE_U),
        column("carbs_g", carbs_g, limits.MEAL_G),
        column("long_acting_u", long_acting_u, limits.DOSE_U),
    )
    return assemble([events], name, context).record


def from_frame(frame: Any, *, timezone: str | None = None, name: str = "frame") -> Record:
    """A record from a data frame, or a dict, with the plain CSV's columns.

    Without a `time` column, the index gives the times.
    """
    try:
        labels = {key(label): label for label in getattr(frame, "columns", frame)}
        columns = {role: frame[labels[key(role)]] for role in _COLUMNS if key(role) in labels}
    except (TypeError, KeyError, IndexError):
        raise InputError(f"{name}: not a data frame with named columns") from None
    time = frame[labels["time"]] if "time" in labels else getattr(frame, "index", None)
    if time is None or callable(time):
        raise InputError(f"{name}: there is no time column")
    return from_arrays(time, **columns, timezone=timezone, name=name)


def _stamps(time: Any, name: str, context: Context) -> Stamps:
    try:
        values = np.asarray(time)
    except ValueError:
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or values.dtype.kind not in "MOU":
        raise InputError(f"{name}: time must be a non-empty sequence of dates and times")
    if values.dtype.kind == "M":
        millis = values.astype("datetime64[ms]").astype(np.int64)
        in_range = (values.astype("datetime64[Y]").astype(np.int64) + 70) // 300 == 0  # 1900-2199
        stamps = Stamps(np.where(in_range, millis / 1000, np.nan), np.full(len(values), np.nan))
    else:
        cells = [x.isoformat() if isinstance(x, datetime) else str(x) for x in values]
        stamps = parse_times(cells, lambda row: f"{name}: time[{row}]", context)
    if (unknown := np.isnan(stamps.written)).any():
        row = int(np.argmax(unknown))
        raise InputError(f"{name}: time[{row}] is {quoted(values[row])}, not a usable time")
    if stamps.zoned and np.isnan(stamps.offset).any():
        raise InputError(f"{name}: some times have a zone and some have none")
    return stamps


def _column(label: str, values: Any, rows: int, most: float) -> Series:
    if values is None:
        return np.full(rows, np.nan)
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        column = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{label} must hold numbers: {error}") from None
    if column.shape != (rows,):
        raise InputError(f"{label} has shape {column.shape}, but there are {rows} times")
    if (wrong := (column < 0) | (column > most)).any():
        row = int(np.argmax(wrong))
        raise InputError(f"{label}[{row}] is {column[row]:g}, outside 0 to {most:.0f}")
    return column
