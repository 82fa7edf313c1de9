"""How a member of the state is described: its size, and the range of its words."""

from typing import NamedTuple

GLUCOSE_LIMIT = (1 << 22) - 1
GROWTH_LIMIT = (1 << 28) - 1
INVERSE_LIMIT = 5 << 27  # an inverse starts at 2²⁹, and the cyclic ridge ripples around that


class Format(NamedTuple):
    name: str
    comment: str
    words: int
    low: int
    high: int
    counter: bool = False


def signed(name: str, comment: str, words: int, limit: int) -> Format:
    return Format(name, comment, words, -limit, limit)


def unsigned(name: str, comment: str, high: int) -> Format:
    return Format(name, comment, 1, 0, high)


def inverse(name: str, comment: str, side: int) -> Format:
    return signed(name, comment, side * (side + 1) // 2, INVERSE_LIMIT)
