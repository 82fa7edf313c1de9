"""The records in Apple Health's export.xml, sifted as the file streams by.

This is no XML parser, for two reasons: several releases of iOS write XML that is not well formed,
and nearly all of the file is other records, which a search skips many times faster.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from glucofir.base.errors import InputError
from glucofir.base.text import encoding_of

_PREFIX = "HKQuantityTypeIdentifier"
_TAG = re.compile(r'<Record\s[^>"]*(?:"[^"]*"[^>"]*)*>')
_ATTRIBUTE = re.compile(r"""\s(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_METADATA = re.compile(r"<MetadataEntry(\s[^>]*)>")
_LONGEST_RECORD = 1 << 16  # characters
_DECLARATION_BYTES = 32  # more might end in the middle of a character

Found = tuple[int, dict[str, str]]  # a line, and the attributes and metadata of the record there


class HealthStream:
    """It can be read once."""

    def __init__(self, name: str, head: bytes, rest: Iterable[bytes]) -> None:
        self.name, self._head, self._rest = name, head, rest
        self.is_export = b"HealthData" in head.replace(b"\0", b"")

    def batches(self, types: Iterable[str]) -> Iterator[list[Found]]:
        """The records of these types, a few thousand at a time."""
        if b"<!ENTITY" in self._head:
            raise InputError(f"{self.name}: the XML declares entities, which no export does")
        wanted = re.compile(f"""{_PREFIX}(?:{"|".join(types)})["']""")
        line, text, encoding = 1, "", encoding_of(self._head[:_DECLARATION_BYTES])
        for more in codecs.iterdecode(chain([self._head], self._rest), encoding, "replace"):
            text += more.replace("\0", "")
            # The last record may go on in the next chunk.
            last = text.rfind("<Record", -_LONGEST_RECORD)
            whole = last if last >= 0 else max(len(text) - len("</HealthData>") - 1024, 0)
            yield list(self._records(text[:whole], wanted, line))
            line, text = line + text.count("\n", 0, whole), text[whole:]
        if "</HealthData>" not in text:
            raise InputError(f"{self.name}: the XML never ends; is the file cut short?")
        yield list(self._records(text, wanted, line))

    def _records(self, text: str, wanted: re.Pattern[str], line: int) -> Iterator[Found]:
        done = 0
        for found in wanted.finditer(text):
            start = text.rfind("<Record", done, found.start())
            if start < 0:
                continue  # the type is named in a comment or in metadata
            line += text.count("\n", done, start)
            end = text.find("<Record", found.end(), start + _LONGEST_RECORD)
            end = end if end >= 0 else start + _LONGEST_RECORD
            if not (tag := _TAG.match(text, start, end)):
                raise InputError(f"{self.name}, line {line}: this record's tag is never closed")
            done = tag.end()
            if done > found.start():
                fields = _attributes(tag[0])
                body = "" if tag[0].endswith("/>") else text[done:end].partition("</Record")[0]
                for entry in map(_attributes, _METADATA.findall(body)):
                    fields.setdefault(entry.get("key", ""), entry.get("value", ""))
                fields["type"] = fields.get("type", "").removeprefix(_PREFIX)
                yield line, fields
            line += tag[0].count("\n")


def _attributes(tag: str) -> dict[str, str]:
    return {name: double or single for name, double, single in _ATTRIBUTE.findall(tag)}
