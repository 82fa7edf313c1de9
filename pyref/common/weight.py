"""The weight Q⁻¹, by two Sherman-Morrison updates (56): the sample's, and a cyclic ridge.

Forgetting erodes the ridge that Q starts with, and Q⁻¹ would overflow in any direction that
the inputs leave idle. So each step tops up one diagonal entry, by what all of them lost.
"""

from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import Change
from glucofir.pyref.kernels import (
    Array,
    Real,
    dot,
    mix,
    scale,
    snap,
    symmetric_column,
    symmetric_times,
    symmetric_update_twice,
)


def update_weight(plan: CommonPlan, inverse: Array, z: Array, weight: Real, entry: int) -> Change:
    """For Q ← Q ÷ γ + w·zzᵀ + δ·eeᵀ, with growth γ, top-up δ, and e the unit vector of `entry`."""
    # k = Q⁻¹z
    k = symmetric_times(inverse, z)
    # c = w ÷ (1 + wγ·zᵀk)
    denominator = 1 + weight * (plan.z_growth * dot(z, k))
    change = apply_gain(inverse, k, snap(weight / denominator), entry, plan.z_growth, plan.z_top_up)
    return change._replace(definite=change.definite and bool(denominator > 0.5))


def apply_gain(
    inverse: Array, k: Array, c: Real, entry: int, growth: float, top_up: float
) -> Change:
    # q = (γQ⁻¹ − cγ²·kkᵀ)e
    minus_k = scale(-(c * growth) * growth, k)
    q = mix(growth, symmetric_column(inverse, entry), k[entry], minus_k)
    # d = δ ÷ (1 + δ·eᵀq)
    d = snap(top_up / (1 + top_up * q[entry]))
    # Q⁻¹ ← γQ⁻¹ − cγ²·kkᵀ − d·qqᵀ
    symmetric_update_twice(inverse, growth, minus_k, k, scale(-d, q), q)
    return Change(k, c, q, d, bool(q[entry] > 0))
