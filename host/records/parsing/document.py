"""A file's content, told apart by what it holds and not by its name."""

import re

from glucofir.base.errors import InputError
from glucofir.base.text import decode
from glucofir.records.parsing.health import HealthStream
from glucofir.records.parsing.items import Items
from glucofir.records.parsing.sheet import Sheet
from glucofir.records.parsing.sources import Source

_OPENING = re.compile(r"(?:\s|\ufeff|```.*|//.*){0,1000}")
_JSON = re.compile(r'\[\s*[\[\]{]|\{\s*["}]|[\[{]\s*$')
_BINARY = {
    b"\xd0\xcf\x11\xe0": "this workbook is old or has a password; save it as a plain .xlsx",
    b"SQLite format": "this is a database; export the data as CSV instead",
    b"%PDF": "this is a PDF report; export the data as CSV instead",
}


class Markup:
    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text


Document = Sheet | Items | Markup | HealthStream


def open_document(source: Source) -> Document:
    if source.rest is not None:
        return HealthStream(source.name, source.data, source.rest)
    for magic, cause in _BINARY.items():
        if source.data.startswith(magic):
            raise InputError(f"{source.name}: {cause}")
    text = decode(source.data)
    opening = _OPENING.match(text)
    start = opening.end() if opening else 0
    if _JSON.match(text, start):
        return Items(source.name, text, start)
    if text.startswith("<", start) and re.match(r"<(\?xml|!|patient)", text[start : start + 9]):
        return Markup(source.name, text[start:].rstrip().removesuffix("```"))
    return Sheet(source.name, text)
