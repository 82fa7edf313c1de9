"""The flags that each entry is tried with.

Each list holds the winners of a wider search. `benchmark --cflags` tries any others.
"""

from glucofir.firmware_harness.benchmark.entry import Entry
from glucofir.firmware_harness.boards import Board

USUAL = "-O2"
LINK_TIME = "-flto"  # it lets a library's loops know their lengths

_UNROLLED = "-O3 -funroll-loops"
_INEXACT = "-ffast-math -ffp-contract=off"  # a fused multiply and add is no faster than the two


def candidates(board: Board, entry: Entry) -> list[str]:
    if entry.library is None:
        return [USUAL, f"{_UNROLLED} -DGLUCOFIR_FAST"] if board.has_fpu else [USUAL]
    if not (entry.in_floats and board.has_fpu):
        levels = [USUAL, _UNROLLED]
    elif board.timings is None:  # where instructions are counted, fusing saves some
        levels = [f"{_UNROLLED} -ffast-math"]
    else:  # unrolling spoils Helium's loops
        levels = [f"{USUAL if board.has_helium else _UNROLLED} {_INEXACT}"]
    return [f"{level} {LINK_TIME}" for level in levels]
