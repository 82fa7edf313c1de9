"""The rows under one header: which are data, and what in them is left unread."""

import re
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from glucofir.base.errors import InputError
from glucofir.records.options import Context
from glucofir.records.parsing.columns import Columns
from glucofir.records.parsing.layout import Layout, header_keys
from glucofir.records.parsing.text import key, listed, quoted

_DATED = re.compile(r"\s*(\d|([^\W\d]{3,9}\W{1,2}){1,2}\d{1,2}\W.*\d\d)")
_AMOUNT = re.compile(r"\s*[-+]?[0.,]*[1-9][\d.,]{0,20}\s?[^\W\d]{0,8}\s*")
_SUMMARY = re.compile("total|sum|gesamt|mean|average|mittel")


@dataclass
class Table(Columns):
    layout: str = ""
    title: str = ""  # the key of the row above the header
    unused: Sequence[str] = ()  # the other headers
    rivals: Mapping[str, Sequence[str]] = field(default_factory=dict)  # several fit one role


class Section:
    """The rows under one header, as they are collected."""

    def __init__(
        self, name: str, layout: Layout, found: dict[str, list[int]], header: list[str], title: str
    ) -> None:
        self.name, self.layout, self.found = name, layout, found
        self.header, self.title = header, title
        self.columns = [fits[0] for fits in found.values()]
        times = [fits[0] for role, fits in found.items() if role.startswith("time")]
        self.dated = found["date"][:1] if "date" in found else times
        self.width = len(header)
        self.cells: list[list[str]] = [[] for _ in self.columns]
        self.lines, self.undated, self.short = array("q"), array("q"), array("q")
        self.lost = array("q")  # the undated rows that have amounts
        self.watched = self._to_watch()
        self.unread: list[int] = []

    def _to_watch(self) -> list[int]:
        # Where the exporter's own columns are recognised by position, only later ones are new.
        own = range(max(self.layout.placed(header_keys(self.header)).values(), default=-1) + 1)
        known = {*own, *self.columns, *self.found.get("glucose", ())}
        return [
            at
            for at, header in enumerate(self.header)
            if at not in known
            and (at or header.strip())  # a data frame's index has no header
            and re.fullmatch(self.layout.watched, key(header))
        ]

    def take_all(self, rows: list[list[str]], lines: Sequence[int]) -> bool:
        """In one go, if all are whole and start their date with a digit, as nearly all do."""
        if set(map(len, rows)) != {self.width}:
            return False
        columns = list(zip(*rows, strict=True))
        dates = columns[self.dated[0]]
        if min(dates) < "0" or max(dates) >= ":":
            return False
        for cells, at in zip(self.cells, self.columns, strict=True):
            cells += columns[at]
        self.lines.extend(lines)
        self._note_unread([x for x in self.watched if any(map(_AMOUNT.fullmatch, set(columns[x])))])
        return True

    def take(self, row: list[str], line: int) -> bool:
        for at in self.dated:
            if at < len(row) and (row[at][:1].isdigit() or _DATED.match(row[at])):
                break
        else:
            return False
        if len(row) < self.width:
            self.short.append(line)
            row += [""] * (self.width - len(row))
        elif len(row) > self.width and not self.layout.ragged and any(map(key, row[self.width :])):
            raise InputError(
                f"{self.name}, line {line}: {len(row)} fields under {self.width} headers, ending "
                f"in {quoted(row[-1])}. A decimal comma needs quotes, or semicolons between fields"
            )
        for cells, at in zip(self.cells, self.columns, strict=True):
            cells.append(row[at])
        self.lines.append(line)
        if self.watched:
            self._note_unread([at for at in self.watched if _AMOUNT.fullmatch(row[at])])
        return True

    def _note_unread(self, held: list[int]) -> None:
        self.unread += held
        self.watched = [at for at in self.watched if at not in held]

    def pass_over(self, row: list[str], line: int) -> None:
        self.undated.append(line)
        amounts = any(_AMOUNT.fullmatch(row[at]) for at in self.columns if at < len(row))
        if self.lines and amounts and not _SUMMARY.search(key(" ".join(row))):
            self.lost.append(line)

    def drop_if_cut_short(self, last_line: int, context: Context) -> None:
        """A download that broke off in "180" must not leave a reading of 18."""
        if len(self.lines) > 1 and len(self.short) == 1 and self.short[0] == last_line:
            self.lines.pop()
            for column in self.cells:
                column.pop()
            context.drop("last row, cut short")

    def table(self, context: Context) -> Table:
        names = {role: [self.header[at].strip() for at in ats] for role, ats in self.found.items()}
        if len(self.undated) > 12 and not self.lines:  # more than Clarity's rows of settings
            header = quoted(self.header[self.dated[0]])
            raise InputError(f"{self.name}, line {self.undated[0]} on: no dates under {header}")
        context.drop("row without a date", len(self.undated))
        self._warn(context)
        cells, self.cells = self.cells, []
        return Table(
            self.name,
            context,
            dict(zip(names, cells, strict=True)),
            self.lines,
            {role: headers[0] for role, headers in names.items()},
            layout=self.layout.name,
            title=self.title,
            unused=[x.strip() for at, x in enumerate(self.header) if at not in self.columns],
            rivals={role: headers for role, headers in names.items() if len(headers) > 1},
        )

    def _warn(self, context: Context) -> None:
        if self.unread:
            headers = [self.header[at].strip() or f"column {at + 1}" for at in sorted(self.unread)]
            context.warn(
                f"{self.name} has numbers in columns that were not read: {listed(headers)}. "
                "--column ROLE=HEADER maps one."
            )
        if self.lost:
            context.warn(
                f"{self.name} has numbers in rows with no date, which were not read "
                f"({len(self.lost):,}, the first on line {self.lost[0]})."
            )
