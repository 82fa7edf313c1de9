"""The sheets of an .xlsx workbook as CSV, a row to a line, so that any format may come in one."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from typing import Any

from glucofir.base.errors import InputError
from glucofir.records import limits
from glucofir.records.parsing.text import quoted, shown

_MOST_ROWS = 1 << 20  # the format's own limit
_HALF_A_SECOND = timedelta(milliseconds=500)  # cells hold days, so 08:05 may come as 08:04:59.999
# A cell with a formula of any kind, and after it an empty value or none.
_NO_RESULT = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(<(?:\w+:)?v ?(?:/>|></(?:\w+:)?v>))?\s*</(?:\w+:)?c>"
)


def sheets(file: Any, name: str) -> Iterator[tuple[str, str | None]]:
    """Each sheet's name and text; None for one that is hidden."""
    import openpyxl

    try:
        _check_formulas(file, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            pages: list[Any] = book.worksheets
            texts = []
            for page in pages:
                title = f"{name}, sheet {quoted(page.title)}"
                page.reset_dimensions()  # writers often state them wrongly
                visible = page.sheet_state == "visible"
                texts.append((title, _text(page.values, title) if visible else None))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the library passes on whatever a damaged part raises
        cause = shown(error)[:200]
        raise InputError(
            f"{name}: not a sound workbook ({cause}); save it again, or as CSV"
        ) from None
    yield from texts


def _check_formulas(file: Any, name: str) -> None:
    """A formula that was never worked out would pass for an empty cell."""
    with zipfile.ZipFile(file) as archive:
        parts = [part for part in archive.namelist() if "worksheets/" in part]
        for attributes, value in (
            x for part in parts for x in _NO_RESULT.findall(archive.read(part))
        ):
            if not (value and b't="str"' in attributes):  # text may be empty
                cell = b"".join(re.findall(rb'\br="(\w+)"', attributes)).decode()
                raise InputError(
                    f"{name}: the formula in cell {cell} has no stored result; "
                    "open the workbook in a spreadsheet and save it"
                )


def _text(rows: Iterable[tuple[Any, ...]], title: str) -> str:
    table = []
    for number, row in enumerate(rows, 1):
        if number > _MOST_ROWS:
            raise InputError(f"{title}: more rows than the limit of {_MOST_ROWS:,}")
        beyond = row[limits.COLUMNS :]
        if beyond.count(None) < len(beyond):
            raise InputError(f"{title}, row {number}: {limits.TOO_MANY_COLUMNS}")
        cells = [_cell(value) for value in row[: limits.COLUMNS]]
        while cells and not cells[-1]:
            cells.pop()
        table.append(cells)
    if all(len(cells) <= 1 for cells in table):  # a CSV that was never split into columns
        return "".join(f"{''.join(cells)}\n" for cells in table)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(table)
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if isinstance(value, datetime):
        # A date has no midnight, as its time may be in the next column.
        return (value + _HALF_A_SECOND).isoformat(timespec="seconds").removesuffix("T00:00:00")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
