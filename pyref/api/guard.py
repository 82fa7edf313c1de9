"""The guard: a checksum of the whole state, which notices damaged RAM.

Builds in floating point keep a residue, which costs a Cortex-M4 one multiplication a word. Builds
in integers keep Fletcher's sums, which need no long multiplication. Each sees any change within
one word, and any two flipped bits: Fletcher's sums in under 512 KB, and the residue at any length.
"""

import numpy as np

from glucofir.pyref.api.layout import State
from glucofir.pyref.kernels import Array

MULTIPLIER = 4294957665
MODULUS = (MULTIPLIER << 32) - 1  # a safe prime, so the powers of 2 do not repeat for 2⁶² places


def residue_of(words: Array) -> int:
    """The C multiplies by MULTIPLIER before each word, which is to divide by 2³²."""
    whole = int.from_bytes(words.tobytes(), "little")
    return whole * pow(MULTIPLIER, len(words) - 1, MODULUS) % MODULUS


def fletcher_of(words: Array) -> int:
    """Each word's upper half is folded into its lower, or two flipped sign bits could cancel."""
    sums = np.cumsum(words ^ (words >> 16), dtype=np.uint32)
    return int(sums[-1]) | int(sums.sum(dtype=np.uint32)) << 32


def checksum_of(data: Array, in_floats: bool) -> Array:
    """Two words, from whole words of bytes."""
    checksum = (residue_of if in_floats else fletcher_of)(data.view("<u4"))
    return np.array([checksum], "<u8").view("<u4")


def guard_of(state: State) -> Array:
    return checksum_of(state.kept, in_floats=state.in_floats)


def seal(state: State) -> None:
    state.guard = guard_of(state)


def is_sealed(state: State) -> bool:
    return np.array_equal(state.guard, guard_of(state))
