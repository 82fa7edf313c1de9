"""The saved state's envelope. docs/saved-state.md gives the format."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from glucofir.pyref.interface import MARK_MINUTES, Status
from glucofir.pyref.kernels import Array

MAGIC = b"GFIR"
FORMAT_VERSION = 2
MARKS = 2 * len(MARK_MINUTES)
LARGEST_MARK = 1000.0
ENVELOPE = struct.Struct("<4sII")  # magic, version and length: the same in every version
LABEL = struct.Struct("<4sIII")  # and the fingerprint
HEADER = struct.Struct(f"<4sIII{MARKS}f")  # and the marks
CHECKSUM = struct.Struct("<I")


class Blob(NamedTuple):
    fingerprint: int
    marks: Array  # both responses at MARK_MINUTES, in mmol/L per U or per g
    state: bytes
    version: int


def crc32_of(data: bytes) -> int:
    return zlib.crc32(data)


def crc_table(bits: int) -> list[int]:
    """What the lowest bits of the register leave in it as they are shifted out."""
    table = list(range(1 << bits))
    for _ in range(bits):
        table = [(entry >> 1) ^ (0xEDB88320 * (entry & 1)) for entry in table]
    return table


def pack(fingerprint: int, marks: bytes, state: bytes) -> bytes:
    length = HEADER.size + len(state) + CHECKSUM.size
    body = LABEL.pack(MAGIC, FORMAT_VERSION, length, fingerprint) + marks + state
    return body + CHECKSUM.pack(crc32_of(body))


def check_blob(data: bytes) -> Status:
    """Bytes past the blob's own length, such as the rest of a flash page, are ignored."""
    if len(data) < ENVELOPE.size:
        return Status.CORRUPT
    magic, version, length = ENVELOPE.unpack_from(data)
    if magic != MAGIC or not ENVELOPE.size + CHECKSUM.size <= length <= len(data):
        return Status.CORRUPT
    end = length - CHECKSUM.size
    if CHECKSUM.unpack_from(data, end)[0] != crc32_of(data[:end]):
        return Status.CORRUPT
    if version > FORMAT_VERSION:
        return Status.TOO_NEW
    return Status.CORRUPT if version == 0 or end < HEADER.size else Status.OK


def unpack(data: bytes) -> Blob | Status:
    if (status := check_blob(data)) != Status.OK:
        return status
    _, version, length, fingerprint, *marks = HEADER.unpack_from(data)
    state = bytes(data[HEADER.size : length - CHECKSUM.size])
    return Blob(fingerprint, np.array(marks), state, version)
