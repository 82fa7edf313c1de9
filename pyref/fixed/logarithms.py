"""Positive scalars are kept as logarithms to base 2, in Q16, so that nothing divides."""

import decimal
from collections.abc import Callable

from glucofir.pyref.fixed.arithmetic import ONE, Constant, fixed, with_sign

NOTHING = -100 * ONE  # the logarithm of zero

_EXACT = decimal.Context(prec=30)  # libm differs between machines
_LN_2 = _EXACT.ln(2)


def log2(x: float) -> float:
    return float(_EXACT.divide(_EXACT.ln(decimal.Decimal(x)), _LN_2))


def _exp2(x: float) -> float:
    return float(_EXACT.exp(_EXACT.multiply(decimal.Decimal(x), _LN_2)))


def _chords(curve: Callable[[float], float], q: int) -> list[int]:
    """Straight lines join the entries, so each inner one is lifted by half of their sag."""

    def lifted(x: float) -> float:
        return curve(x) + (2 * curve(x) - curve(x - 1 / 64) - curve(x + 1 / 64)) / 16

    return [0, *(fixed(lifted(i / 64), q) for i in range(1, 64))]


LOGS = [*_chords(lambda x: log2(1 + x), 16), ONE - 1]
FALLS = [*_chords(lambda x: 1 - _exp2(-x), 17), 0]  # the last is ONE, in 16 bits

# How the C finds a top bit without an instruction for it.
SPREADER = 0x07C4ACDD
_LENGTHS = {(((1 << length) - 1) * SPREADER >> 26) % 64: length for length in range(1, 33)}
LEADING_ZEROS = [32 - _LENGTHS.get(i, NOTHING // ONE + 1) for i in range(64)]


def bits(count: int) -> int:
    """The logarithm of 2 to the `count`."""
    return count * ONE


def log_constant(value: float) -> int:
    return Constant(fixed(log2(value)) if value > 0 else NOTHING).meaning(f"log2({value:.6g})")


LOG_THOUSAND, LOG_MILLION = log_constant(10**3), log_constant(10**6)


def log_of(x: int) -> int:
    """Of the size of `x`."""
    size = abs(int(x))
    if size == 0:
        return NOTHING
    top = size.bit_length() - 1
    normal = size << (31 - top)
    segment, along = (normal >> 25) & 63, (normal >> 13) & 4095
    return bits(top) + LOGS[segment] - (((LOGS[segment] - LOGS[segment + 1]) * along) >> 12)


def exp_of(log: int, most: int) -> int:
    """Rounded to a whole number, and at most 2 to the `most`."""
    short_by = max(bits(most) - int(log), 0)
    segment, along = (short_by >> 10) & 63, short_by & 1023
    fall = (FALLS[segment] << 10) + (FALLS[segment + 1] - FALLS[segment]) % ONE * along
    normal = (1 << 32) - 1 - (fall << 5)
    return ((normal >> (31 - most + (short_by >> 16))) + 1) >> 1


def scaled(x: int, log: int, most: int) -> int:
    return with_sign(exp_of(log_of(x) + log, most), x)


def one_over(count: int) -> int:
    """In Q24, and at most a quarter."""
    return exp_of(bits(24) - log_of(count), 22)


def log_of_one_plus(log: int) -> int:
    """log(1 + x), from log x."""
    return max(log, 0) + log_of((1 << 24) + exp_of(bits(24) - abs(log), 24)) - bits(24)


def in_millionths(log: int) -> int:
    """A share, from its logarithm."""
    return 10**6 if log >= 0 else exp_of(log + LOG_MILLION - 2, 20)
