"""The guard: a checksum of the whole state, which notices damaged RAM.

It is Fletcher's, on 32-bit words. Each word's upper half is first folded into its lower, or two
flipped sign bits could cancel. So it sees any change within one word, and any two flipped bits in
a state of under 512 KB.
"""

import numpy as np

from glucofir.pyref.api.layout import State
from glucofir.pyref.kernels import Array


def folded(words: Array) -> Array:
    return np.asarray(words ^ (words >> 16))


def guard_sums(state: State) -> Array:
    sums = np.cumsum(folded(state.kept.view("<u4")), dtype=np.uint32)
    return np.array([sums[-1], sums.sum(dtype=np.uint32)])


def seal(state: State) -> None:
    state.guard = guard_sums(state)


def is_sealed(state: State) -> bool:
    return np.array_equal(state.guard, guard_sums(state))
