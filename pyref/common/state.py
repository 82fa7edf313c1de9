"""The fields that the shared stages keep, and what they hand to each other."""

from typing import NamedTuple

from glucofir.pyref.api.layout import State
from glucofir.pyref.kernels import Array, Real

DAILY_INSULIN, BASAL, RESTING = range(3)  # of `profile`
DAYS, BOLUSES, MEALS = range(3)  # of `evidence`; a method may add more
SEEN = 2  # the line of `lags` after both inputs', in the Toeplitz form


class CommonState(State):
    """`CommonPlan.state_fields` says what each holds, and which builds have it."""

    ridge_turn: int
    column_turn: int
    dither: int
    row_turn: int
    scrub_turn: int

    profile: Array
    scales: Array
    resting: Real
    glucose: Real
    cascade: Array
    lags: Array
    input_sums: Array
    output_sums: Array
    counts: Array
    r: Array
    a: Array
    q_inverse: Array
    z_inverse: Array
    hessian: Array
    inverse: Array
    inverse_draft: Array
    theta: Array
    centre: Array
    noise: Real
    noise_count: Real
    evidence: Array


class Observation(NamedTuple):
    """One sample, as the sums see it. A weight of zero adds nothing to them."""

    phi: Array
    y: Real
    error: Real  # y less what the last θ makes of φ
    weight: Real


class Change(NamedTuple):
    """Q⁻¹ became growth·Q⁻¹ − c·(growth·k)(growth·k)ᵀ − d·qqᵀ."""

    k: Array
    c: Real
    q: Array
    d: Real
    definite: bool


class Model(NamedTuple):
    """A weight for each term, per scaled input, and whether a bound holds each response."""

    weights: Array
    held: list[bool]
