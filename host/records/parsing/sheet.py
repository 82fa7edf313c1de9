"""Tables in delimited text, under any title rows and with any separator."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Literal

from glucofir.base.errors import InputError
from glucofir.base.text import separator_of
from glucofir.records import limits
from glucofir.records.options import Context
from glucofir.records.parsing.layout import Layout, header_keys
from glucofir.records.parsing.table import Section, Table
from glucofir.records.parsing.text import key

if TYPE_CHECKING:
    from _csv import Reader

_HEAD_ROWS, _HEAD_BYTES = 100, 1 << 16
_BATCH_ROWS = 250  # few enough not to wake the garbage collector
_SWALLOWED_ROW = r"[\r\n].*\d[-/.]\d\d?[-/.]\d{2,4}.{1,3}\d:\d\d"


class Sheet:
    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self._data = text.encode("utf-8", "replace")
        self._separator = separator_of(text)

    def _reader(self, data: bytes, quotes: bool = True) -> "Reader":
        lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")
        quoting: Literal[0, 3] = csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE
        return csv.reader(lines, delimiter=self._separator, skipinitialspace=True, quoting=quoting)

    @property
    def opening(self) -> str:
        return self._data[:_HEAD_BYTES].decode("utf-8", "replace")

    def under(self, header: str) -> "Sheet":
        """The same rows, with a header above them."""
        return Sheet(self.name, f"{header}\n{self._data.decode()}")

    def has(self, layouts: Sequence[Layout]) -> bool:
        return any(layout.locate(keys) for _, keys in self.head for layout in layouts)

    @cached_property
    def head(self) -> list[tuple[list[str], list[str]]]:
        """The first rows that could be a header, with their keys."""
        return [
            (row, header_keys(row))
            for _, row in self._first_rows()
            if 1 < len(row) <= limits.COLUMNS and not any(cell[:4].isdigit() for cell in row[:3])
        ]

    def _first_rows(self) -> Iterator[tuple[int, list[str]]]:
        reader = self._reader(self._data[:_HEAD_BYTES])
        for row in islice(reader, _HEAD_ROWS):
            yield reader.line_num, row

    def check_width(self) -> None:
        """For a file of no known format, in which this may be why."""
        for line, row in self._first_rows():
            if len(row) > limits.COLUMNS:
                raise InputError(f"{self.name}, line {line}: {limits.TOO_MANY_COLUMNS}")

    @property
    def has_dated_rows(self) -> bool:
        return len(re.findall(_SWALLOWED_ROW, self.opening[:8192])) >= 3

    def tables(self, layouts: Sequence[Layout], context: Context) -> Iterator[Table]:
        """Every section that has one of these headers. Keeps only the columns that they name."""
        self._check_lines()
        quotes = all(layout.quotes for layout in layouts) or self._data.startswith(b'"')
        section: Section | None = None
        above: list[str] = []
        lines: Sequence[int] = [0]
        for rows, lines in self._batches(quotes):
            if section and section.take_all(rows, lines):
                continue
            for row, line in zip(rows, lines, strict=True):
                if len(row) > limits.COLUMNS:
                    raise InputError(f"{self.name}, line {line}: {limits.TOO_MANY_COLUMNS}")
                if (section and section.take(row, line)) or not "".join(row).strip():
                    continue
                keys = header_keys(row)
                found = next(((x, at) for x in layouts if (at := x.locate(keys))), None)
                if found:
                    if section:
                        yield section.table(context)
                    section = Section(self.name, *found, row, key(" ".join(above)))
                elif section and not any(cell.startswith(("-----", "```")) for cell in row):
                    section.pass_over(row, line)
                above = row
        if section:
            if not self._data.endswith((b"\n", b"\r")):
                section.drop_if_cut_short(lines[-1], context)
            yield section.table(context)

    def _batches(self, quotes: bool) -> Iterator[tuple[list[list[str]], Sequence[int]]]:
        """Rows, with the line on which each starts."""
        reader, first = self._reader(self._data, quotes), 1
        while True:
            rows: list[list[str]] = []
            try:
                rows.extend(islice(reader, _BATCH_ROWS))
            except csv.Error as error:
                line = self._starts(rows, first)[-1]
                raise InputError(f"{self.name}, line {line}: {error}") from None
            if not rows:
                return
            lines = range(first, reader.line_num + 1)
            yield rows, lines if len(lines) == len(rows) else self._starts(rows, first)[:-1]
            first = lines.stop

    def _starts(self, rows: list[list[str]], first: int) -> list[int]:
        """The line of each row, and the one after. A note may run over several lines."""
        starts = [first]
        for row in rows:
            if any(re.search(_SWALLOWED_ROW, cell[:4096]) for cell in row):
                raise InputError(
                    f"{self.name}, line {starts[-1]}: a quotation mark is never closed"
                )
            starts.append(starts[-1] + 1 + len(re.findall(r"\r\n?|\n", " ".join(row))))
        return starts

    def _check_lines(self) -> None:
        """Before the parser has made a list of a whole file with no line ends."""
        data, most = self._data, limits.LINE_BYTES
        for at in range(0, len(data) - most, most):
            if data.find(b"\n", at, at + most) < 0 and data.find(b"\r", at, at + most) < 0:
                line = data.count(b"\n", 0, at) + 1
                raise InputError(f"{self.name}, line {line}: past the limit of {most:,} bytes")
