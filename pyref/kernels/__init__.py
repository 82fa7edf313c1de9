"""The few operations that every stage is built from. Each has a C twin of the same name.

Their order of operations is the contract:

- A matrix product sums its terms one after another, first to last. Outputs are independent,
  so a core may work on four at a time.
- `dot` keeps four running sums, over every fourth term, and ends with (s0 + s1) + (s2 + s3).
- Every vector that a kernel returns is snapped, so no subnormal number can build up.

Vector lengths are multiples of four, padded with zeros.
"""

from glucofir.pyref.kernels.scalars import (
    POWER_BITS,
    SNAP,
    Array,
    Number,
    Real,
    at_least,
    at_most,
    clamp,
    in_turn,
    power,
    snap,
)
from glucofir.pyref.kernels.tiles import (
    from_tiles,
    symmetric_column,
    symmetric_identity,
    symmetric_set_column,
    symmetric_times,
    symmetric_update,
    symmetric_update_twice,
    tiled_size,
    to_tiles,
)
from glucofir.pyref.kernels.vectors import (
    LANES,
    all_at_least,
    axpy,
    combine_rows,
    dot,
    dot_rows,
    hold_within,
    mix,
    padded,
    rank_one_update,
    scale,
    total,
    twice_if_positive,
)

__all__ = [
    "LANES",
    "POWER_BITS",
    "SNAP",
    "Array",
    "Number",
    "Real",
    "all_at_least",
    "at_least",
    "at_most",
    "axpy",
    "clamp",
    "combine_rows",
    "dot",
    "dot_rows",
    "from_tiles",
    "hold_within",
    "in_turn",
    "mix",
    "padded",
    "power",
    "rank_one_update",
    "scale",
    "snap",
    "symmetric_column",
    "symmetric_identity",
    "symmetric_set_column",
    "symmetric_times",
    "symmetric_update",
    "symmetric_update_twice",
    "tiled_size",
    "to_tiles",
    "total",
    "twice_if_positive",
]
