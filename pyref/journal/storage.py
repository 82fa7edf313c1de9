"""A saved journal: the settled state's own blob, then the part that is described here."""

import struct
import zlib

from glucofir.pyref.journal.entries import Book, Entry
from glucofir.pyref.journal.events import JournalStatus

MAGIC = int.from_bytes(b"GFJL", "little")
FORMAT_VERSION = 2
STATE_LENGTH_AT = 8

# Magic, version, length, the state's CRC; first, closed, clock, count. The part's CRC comes last.
HEAD = struct.Struct("<8I")
UNKNOWN_UNTIL = struct.Struct("<I")  # follows the head from version 2 on
ENTRY = struct.Struct("<3I")
CRC = struct.Struct("<I")


def part_bytes(events: int) -> int:
    return HEAD.size + UNKNOWN_UNTIL.size + events * ENTRY.size + CRC.size


def saved_length(blob: bytes) -> int:
    """Of the state that a blob starts with, and of a journal's part if one follows."""
    at = int.from_bytes(blob[STATE_LENGTH_AT : STATE_LENGTH_AT + 4], "little")
    magic, _, length, *_ = HEAD.unpack(blob[at : at + HEAD.size].ljust(HEAD.size, b"\0"))
    return at + (int(length) if magic == MAGIC else 0)


def pack(state: bytes, book: Book, events: int) -> bytes:
    length, (state_crc,) = part_bytes(events), CRC.unpack(state[-CRC.size :])
    counters = book.first, book.closed, book.clock, len(book.entries)
    part = HEAD.pack(MAGIC, FORMAT_VERSION, length, state_crc, *counters)
    part += UNKNOWN_UNTIL.pack(book.unknown_until)
    part += b"".join(ENTRY.pack(*entry.words()) for entry in book.entries)
    part = part.ljust(length - CRC.size, b"\0")
    return state + part + CRC.pack(zlib.crc32(part))


def unpack(blob: bytes, step_seconds: int) -> Book | JournalStatus:
    """The state that the blob starts with is not checked here."""
    at = int.from_bytes(blob[STATE_LENGTH_AT : STATE_LENGTH_AT + 4], "little")
    if not CRC.size <= at <= len(blob) - part_bytes(0):
        return JournalStatus.CORRUPT
    magic, version, length, state_crc, first, closed, clock, count = HEAD.unpack_from(blob, at)
    if magic != MAGIC or not part_bytes(0) <= length <= len(blob) - at:
        return JournalStatus.CORRUPT
    end = at + length - CRC.size
    if CRC.unpack_from(blob, end) != (zlib.crc32(blob[at:end]),):
        return JournalStatus.CORRUPT
    if version > FORMAT_VERSION:
        return JournalStatus.TOO_NEW
    if not version or CRC.unpack_from(blob, at - CRC.size) != (state_crc,):
        return JournalStatus.CORRUPT
    book, rest = Book(step_seconds, first, clock), blob[at + HEAD.size : end]
    if version > 1:
        (book.unknown_until,), rest = UNKNOWN_UNTIL.unpack_from(rest), rest[UNKNOWN_UNTIL.size :]
    if count * ENTRY.size > len(rest):
        return JournalStatus.INCOMPATIBLE
    book.entries = [Entry.of_words(*w) for w in ENTRY.iter_unpack(rest[: count * ENTRY.size])]
    if version == 1:  # its readings have no marks
        book.place_readings(0)
    book.closed = closed
    return book
