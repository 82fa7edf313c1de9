"""A device's log in CSV, also after a spreadsheet has saved it again."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from glucofir.base.errors import InputError
from glucofir.base.text import separator_of

_TITLE_ROWS = 20
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

Row = tuple[int, list[str]]  # a line, and its cells in lower case


def log_rows(text: str, known_column: str) -> tuple[Row, Iterator[Row]]:
    """The header, which is the first row with `known_column` if one has it, and the rows below.

    An InputError names the line, and leaves naming the file to the caller.
    """
    rows = _rows(text)
    first = list(islice(rows, _TITLE_ROWS))
    named = [(line, [re.sub(r"[ -]+", "_", cell) for cell in cells]) for line, cells in first]
    at = next((at for at, (_, names) in enumerate(named) if known_column in names), 0)
    return named[at] if named else (1, []), chain(first[at + 1 :], rows)


def _rows(text: str) -> Iterator[Row]:
    separator, lines = separator_of(text), io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            cells = [cell.strip().lower() for cell in row]
            if any(cells) and not cells[0].startswith(("#", "```")):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def decimal(cell: str, may_be_thousands: bool) -> float:
    """A comma or a point is a decimal mark, except where it might as well part the thousands."""
    if "_" in cell or (may_be_thousands and _GROUPED.fullmatch(cell)):
        raise ValueError(cell)
    return float(cell.replace(",", "."))
