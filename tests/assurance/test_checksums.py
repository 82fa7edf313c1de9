"""What the guard's checksums are sure to notice. The C is held to their bits on every board."""

import itertools
import zlib

import numpy as np
import pytest

from glucofir.pyref.api.guard import MODULUS, MULTIPLIER, checksum_of
from glucofir.pyref.api.storage import crc_table


def flipped(data, *bits):
    changed = data.copy()
    for bit in bits:
        changed[bit // 8] ^= 1 << bit % 8
    return changed


@pytest.mark.parametrize("in_floats", [True, False])
@pytest.mark.parametrize("fill", ["zeros", "ones", "random"])
def test_any_one_or_two_flipped_bits_change_the_checksum(in_floats, fill):
    random = np.random.default_rng(1).integers(256, size=4 * 700, dtype=np.uint8)
    data = {"zeros": random * 0, "ones": random | 255, "random": random}[fill]
    near = itertools.combinations_with_replacement(range(64), 2)
    far = [(bit, bit + (32 << power)) for bit in range(64) for power in range(10)]
    sound = checksum_of(data, in_floats).tolist()
    for bits in (*near, *far):
        assert checksum_of(flipped(data, *set(bits)), in_floats).tolist() != sound


def test_no_two_bits_of_any_state_have_one_residue():
    """Both are prime, so the order of 2 is at least the smaller."""
    assert pow(2, 32, MODULUS) * MULTIPLIER % MODULUS == 1
    for number in (MODULUS, MODULUS // 2):
        # Miller and Rabin's test is exact below 2⁶⁴ with these bases.
        twos = ((number - 1) & (1 - number)).bit_length() - 1
        for base in (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37):
            powers = [pow(base, (number - 1) >> shift, number) for shift in range(twos, 0, -1)]
            assert powers[0] == 1 or number - 1 in powers


@pytest.mark.parametrize("bits", [4, 8])
def test_either_table_gives_the_crc_of_zlib(bits):
    table, crc, data = crc_table(bits), 0xFFFFFFFF, bytes(range(256))
    for byte in data:
        crc ^= byte
        for _ in range(8 // bits):
            crc = table[crc % len(table)] ^ (crc >> bits)
    assert crc ^ 0xFFFFFFFF == zlib.crc32(data)
