"""What the formats that come as delimited text have in common."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from glucofir.records.events import Events
from glucofir.records.options import Context
from glucofir.records.parsing.document import Document
from glucofir.records.parsing.layout import Layout
from glucofir.records.parsing.sheet import Sheet
from glucofir.records.parsing.table import Table


@dataclass(frozen=True)
class TableFormat:
    """The headers that a file may have, and how the tables under them become events."""

    layouts: Callable[[Sheet], Sequence[Layout]]
    events: Callable[[Iterable[Table]], Iterable[Events]]

    def matches(self, document: Document) -> bool:
        return isinstance(document, Sheet) and document.has(self.layouts(document))

    def read(self, sheets: Sequence[Sheet], context: Context) -> Iterator[Events]:
        for sheet in sheets:
            yield from self.events(sheet.tables(self.layouts(sheet), context))


def table_by_table(
    layouts: Callable[[Sheet], Sequence[Layout]], events: Callable[[Table], Events]
) -> TableFormat:
    return TableFormat(layouts, lambda tables: map(events, tables))
