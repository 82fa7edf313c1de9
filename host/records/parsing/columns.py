"""Named columns of text, from any kind of file, read as times, numbers and glucose."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records import limits
from glucofir.records.doses.copies import without_copies
from glucofir.records.options import Context
from glucofir.records.parsing.glucose import at_limits, beyond_range, settled_unit, unit_in
from glucofir.records.parsing.text import key, quoted
from glucofir.records.parsing.timestamps import Stamps, parse_times
from glucofir.records.record import MGDL_PER_MMOL, Series
from glucofir.records.series import DAY, Index, Mask, Points

EXCHANGES = (
    r"(?i)exch|[ée]change|intercamb|raci[oó]n|scambi|serving|por[tzc]i|broteinh|\b(be|ke|khe|bu)\b"
)
_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"}


def number(cell: str, unit: str = "") -> float:
    """NaN if blank. A comma is a decimal mark, as no quantity here reaches the thousands."""
    if "_" in cell:
        raise ValueError(cell)
    try:
        return float(cell)
    except ValueError:
        text = unicodedata.normalize("NFKC", cell).strip().lower()
    if text in _BLANKS:
        return math.nan
    return float(re.sub(f"(?:{unit})$", "", text).replace(",", "."))


class _Numbers(dict[str, float]):
    """The value of each cell, worked out once. `beyond` stands for "Low" and "High", if allowed."""

    def __init__(self, unit: str, beyond: float | None) -> None:
        self._unit, self._beyond = unit, beyond

    def __missing__(self, cell: str) -> float:
        try:
            if math.isinf(value := number(cell, self._unit)):
                raise ValueError(cell)
        except ValueError:
            if self._beyond is None or beyond_range(cell) is None:
                raise KeyError(cell) from None
            value = self._beyond
        self[cell] = value
        return value


class _Chosen(Mapping[str, Sequence[str]]):
    """Some rows of a table. A column is copied only when it is asked for."""

    def __init__(self, cells: Mapping[str, Sequence[str]], chosen: Mask) -> None:
        self._cells, self._chosen = cells, chosen.tolist()
        self._copied: dict[str, list[str]] = {}

    def __getitem__(self, role: str) -> Sequence[str]:
        if role not in self._copied:
            self._copied[role] = list(compress(self._cells[role], self._chosen))
        return self._copied[role]

    def __contains__(self, role: object) -> bool:
        return role in self._cells

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)


@dataclass
class Columns:
    """Cells by role. A role that the file lacks reads as empty throughout."""

    name: str
    context: Context
    cells: Mapping[str, Sequence[str]]
    positions: Sequence[int] | Index
    headers: Mapping[str, str] = field(default_factory=dict)
    counted_in: str = "line"

    @staticmethod
    def joined(parts: "Sequence[Columns]") -> "Columns":
        """The sections of one file, as one table."""
        headers = {role: header for part in parts for role, header in part.headers.items()}
        cells = {role: [cell for part in parts for cell in part.text(role)] for role in headers}
        positions = np.concatenate([np.asarray(part.positions) for part in parts])
        first = parts[0]
        return Columns(first.name, first.context, cells, positions, headers, first.counted_in)

    def __len__(self) -> int:
        return len(self.positions)

    def __contains__(self, role: str) -> bool:
        return role in self.cells

    def place(self, row: int) -> str:
        return f"{self.name}, {self.counted_in} {self.positions[row]}"

    def error(self, row: int, role: str, cause: str) -> InputError:
        cell, header = self.cells[role][row], self.headers.get(role, role)
        return InputError(f"{self.place(row)}: {quoted(cell)} in {quoted(header)} {cause}")

    def where(self, chosen: Mask) -> "Columns":
        if chosen.all():
            return self
        cells, positions = _Chosen(self.cells, chosen), np.asarray(self.positions)[chosen]
        return Columns(self.name, self.context, cells, positions, self.headers, self.counted_in)

    def text(self, role: str) -> Sequence[str]:
        return self.cells[role] if role in self else [""] * len(self)

    def matches(self, role: str, pattern: str) -> Mask:
        """Where the cell's `key` is all of `pattern`."""
        cells = self.cells.get(role, [""]) if len(self) else []
        distinct = set(cells)
        hits = {cell for cell in distinct if re.fullmatch(pattern, key(cell))}
        if len(hits) in (0, len(distinct)):
            return np.full(len(self), bool(hits))
        return np.fromiter(map(hits.__contains__, cells), bool, len(self))

    def filled(self, role: str) -> Mask:
        return ~self.matches(role, "|na|nan|null|none")

    def stamps(
        self, role: str = "time", order: str | None = None, dates_alone: bool = False
    ) -> Stamps:
        cells = self.text(role)
        if role == "time" and "date" in self:
            cells = [f"{day} {time}" for day, time in zip(self.cells["date"], cells, strict=True)]
        stamps = parse_times(cells, self.place, self.context, order)
        if (
            role == "time"
            and len(self) > 12
            and not dates_alone
            and not np.any(stamps.written % DAY)
        ):
            raise self.error(0, role, "has no time of day, and nor has any other row")
        self.context.note_outermost(stamps.seconds, self.place)
        return stamps

    def instants(self, quiet: bool = False) -> Series:
        """The times in UTC, for formats that keep to it."""
        stamps = self.stamps()
        self.context.drop("row without a date", np.isnan(stamps.written).sum())
        if not quiet and (np.isnan(stamps.offset) & ~np.isnan(stamps.written)).any():
            self.context.assume(f"Times with no offset in {self.name} are in UTC, like the rest.")
        return stamps.seconds

    def times(self, role: str = "time", order: str | None = None) -> Series:
        """The times as written, for formats that keep to the wall clock."""
        return self.stamps(role, order).written

    def numbers(self, role: str, unit: str = "", beyond: float | None = None) -> Series:
        """`beyond` stands for "Low" and "High", if these are allowed."""
        if role not in self:
            return np.full(len(self), np.nan)
        cells, values = self.cells[role], _Numbers(unit, beyond)
        try:
            return np.fromiter(map(values.__getitem__, cells), np.float64, len(self))
        except KeyError as error:
            raise self.error(cells.index(error.args[0]), role, "is not a number") from None

    def amounts(self, role: str, most: float, unit: str = "", signed: bool = False) -> Series:
        values = self.numbers(role, unit)
        if (wrong := np.abs(values) > most).any():
            raise self.error(int(np.argmax(wrong)), role, f"is past the limit of {most:,.0f}")
        if not signed and (wrong := values < 0).any():
            raise self.error(int(np.argmax(wrong)), role, "is negative")
        return values

    def insulin(self, role: str) -> Series:
        return self.amounts(role, limits.DOSE_U, "u|iu|ie|e|units?")

    def rate(self, role: str) -> Series:
        return self.amounts(role, limits.RATE_U_PER_H, "u/hr?")

    def grams(self, role: str, signed: bool = False) -> Series:
        return self.amounts(role, limits.MEAL_G, "g|grams?", signed)

    def carbs(self, role: str = "carbs") -> Series:
        """Grams, whether the header counts those or exchanges."""
        in_exchanges = re.search(EXCHANGES, self.headers.get(role, "").replace("_", " "))
        return self.exchanges(role) if in_exchanges else self.grams(role)

    def duration(self, role: str, seconds_each: float) -> Series:
        most = limits.DURATION_DAYS * DAY / seconds_each
        return self.amounts(role, most, "min" if seconds_each == 60 else "") * seconds_each

    def exchanges(self, role: str) -> Series:
        """Grams, from exchanges or servings. Their size is a setting that no export holds."""
        count = self.amounts(role, limits.MEAL_G / 10)
        grams = self.context.options.exchange_grams
        if not (count > 0).any():
            return count
        if grams is None:
            cause = "counts exchanges: give the grams in one (10, 12 or 15) with --exchange-grams"
            raise self.error(int(np.argmax(count > 0)), role, cause)
        self.context.obey("exchange_grams", f"An exchange or serving is {grams:g} g of carbs.")
        return count * grams

    def once(self, time: Series, amounts: Series, kind: str) -> Series:
        """`amounts`, without the copies that another device under the role "source" has made."""
        return without_copies(Points(time, amounts), self.text("source"), kind, self.context)

    def readings(self, unit: str | None = None) -> Series:
        """The glucose of rows that should each have one."""
        self.context.drop("reading with no value", (~self.filled("glucose")).sum())
        return self.glucose(unit=unit)

    def glucose(
        self, role: str = "glucose", unit: str | None = None, certain: bool = False
    ) -> Series:
        """In mg/dL. `unit` is the format's own. Unless it is `certain`, the values must agree."""
        unit = unit_in(self.headers.get(role, "")) or unit
        asked = self.context.options.unit
        suffix = {"mgdl": "mg/dl", "mmol": "mmol(/l)?"}.get(unit or asked or "", "")
        values = self.numbers(role, suffix, beyond=np.inf)
        beyond = np.flatnonzero(np.isinf(values))
        values[beyond] = np.nan
        if certain and len(self) and unit == asked:
            self.context.obey("unit", f"{self.name} names the unit that --glucose-unit gives.")
        if not certain and (values > 0).any():
            where = f"{self.name}: {quoted(self.headers.get(role, role))}"
            unit = settled_unit(where, values, unit, self.context)
        if unit == "mmol":
            values = np.minimum(values, limits.GLUCOSE_MGDL) * MGDL_PER_MMOL
        if len(beyond):
            words = [self.cells[role][row] for row in beyond.tolist()]
            values[beyond] = at_limits(words, values, self.context)
        impossible = (values <= 0) | (values > limits.GLUCOSE_MGDL)
        self.context.drop("impossible glucose", impossible.sum())
        return np.where(impossible, np.nan, values)
