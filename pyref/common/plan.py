"""The sizes and tables of the shared stages."""

import math
from functools import cached_property
from typing import Annotated, Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from glucofir.pyref import algebra
from glucofir.pyref.api.hooks import Hooks
from glucofir.pyref.api.layout import Field, State
from glucofir.pyref.api.storage import MARKS
from glucofir.pyref.common import basis
from glucofir.pyref.common.stack import SCHULZ_SPILLS, stack_bytes
from glucofir.pyref.common.state import CommonState, Model
from glucofir.pyref.common.tuning import CommonTuning
from glucofir.pyref.config import Config
from glucofir.pyref.interface import CARBS, INSULIN, MINUTES_A_DAY, Profile
from glucofir.pyref.kernels import SNAP, Array, padded, snap, tiled_size, to_tiles
from glucofir.pyref.plan import Plan, Tuning


class CommonHooks(Hooks, Protocol):
    def current_model(self, plan: Any, state: Any, /) -> Model:
        """The responses that read-outs, planned doses and marks are taken from."""


def symmetric(name: str, comment: str, side: int) -> Field:
    return Field(name, comment, (tiled_size(side),), side=side)


class CommonPlan(Plan):
    tuning: CommonTuning = CommonTuning()
    state_type: ClassVar[type[State]] = CommonState
    evidence_length: ClassVar[int] = 4
    # The fields that θ is learned from, and the evidence for it.
    SUMS: ClassVar[tuple[str, ...]] = (
        "input_sums",
        "output_sums",
        "counts",
        "r",
        "a",
        "q_inverse",
        "z_inverse",
        "hessian",
        "inverse",
        "evidence",
    )

    q_growth: Annotated[float, "of inv(Q), each step"]
    ridge_top_up: Annotated[float, "of one entry of its ridge"]
    tiny: Annotated[float, "the least denominator"]
    absence_kept: Annotated[float, "of the evidence, in a step that ages it for a gap"]
    carbs_scaled: Annotated[float, "the share of the carb response that follows sensitivity"]
    schulz_shift: Annotated[float, "keeps H invertible without a prior"]

    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        super().__init__(config, tuning)
        self.cascade = config.basis is not None
        self.toeplitz = config.correlations == "toeplitz"
        self.lagged = config.P is not None  # z is the lagged inputs, and not φ
        self.keeps_sums = config.solver != "rls"  # r and A
        # With lags, Q⁻¹ of the instruments alone is kept, or Q⁻¹ of φ beside it.
        self.z_inverse = "z_inverse" if self.lagged and self.has_intervals else "q_inverse"
        self.preconditioned = not self.lagged or self.has_intervals
        self.takes_turns = self.lagged and self.preconditioned  # at upkeep and at solving
        self.restrains = not self.preconditioned and not self.toeplitz  # as its H never fades

        self.n = padded(config.unknowns)
        self.m = padded(max(config.instruments, config.unknowns if self.preconditioned else 0))
        self.columns = padded(config.weights)
        self.term_counts = (config.stages,) * 2 if self.cascade else (config.Mu + 1, config.Md + 1)
        self.terms = padded(sum(self.term_counts))
        longest = max(config.P or 0, *(() if self.cascade else self.last_lags), 0)
        self.lags = 0 if self.cascade and self.preconditioned else padded(longest + 1)

        # Q forgets by λ² as published. With z = φ it forgets by λ and its ridge is the prior,
        # so that Q⁻¹ is the covariance of θ.
        q_decay = config.forgetting * (1 if self.preconditioned else config.forgetting)
        self.q_count = config.unknowns if self.preconditioned else config.instruments
        self.q_ridge = max(config.alpha, config.ridge) if self.preconditioned else config.ridge
        self.per_q_ridge, self.q_growth = 1 / self.q_ridge, 1 / q_decay
        self.ridge_top_up = self.q_count * self.q_ridge * (1 - q_decay)
        # What one row of the correlation equations leaves of r, A and H, and does to its Q⁻¹.
        self.sums_kept, self.hessian_kept = config.forgetting, 1.0
        self.z_growth, self.z_top_up = self.q_growth, self.ridge_top_up
        self.schulz_shift = max(config.ridge - config.alpha, 0.0)
        self.tiny = 2.0**-60 if config.dtype == "float32" else 2.0**-400
        # One count of dither moves λ by its last bit, and a weight by 256 of them.
        last_bit = float(np.finfo(self.real).epsneg)
        self.forgetting_dither = last_bit if config.forgetting < 1 else 0.0
        self.weight_dither = 256 * last_bit

        self.snap = SNAP[self.real().itemsize]
        self.per_noise = 1 / config.noise_mmol
        self.step_hours = config.step_minutes / 60
        self.step_days = config.step_minutes / MINUTES_A_DAY
        self.carbs_scaled = config.prior.carb_scaling
        self.carbs_fixed = 1 - self.carbs_scaled
        self.absence_kept = algebra.power(config.forgetting, self.tuning.absence_steps + 1)

        # An idle entry of A only decays, so a few are snapped each step, well short of subnormal.
        tiles = tiled_size(self.n)
        self.snap_turns = tiles // 4 if (1 - config.forgetting) * tiles < 40 else self.n // 4
        self.snap_length = tiles // self.snap_turns
        if self.lagged:
            self.snap_turns, self.snap_length = self.m, self.n

    @property
    def gain_to_sums(self) -> float:
        """Turns AᵀQ⁻¹z of the last row into that of the faded A and Q."""
        return self.sums_kept * self.z_growth

    @property
    def hooks(self) -> CommonHooks:
        raise NotImplementedError

    def state_fields(self) -> list[Field]:
        n, m, lags, schulz = self.n, self.m, self.lags, self.config.solver == "schulz"
        seen = "phi phi'" if self.preconditioned else "z z'"
        a = symmetric("a", "sum of z phi'", n)
        fields = [
            (True, Field("ridge_turn", "entry of Q that the ridge tops up next", counter=True)),
            (self.lagged, Field("column_turn", "column of H to refresh next", counter=True)),
            (
                self.keeps_sums and not self.lagged,
                Field("dither", "for the rounding of r and A", counter=True),
            ),
            (self.keeps_sums, Field("row_turn", "part of A to snap next", counter=True)),
            (True, Field("scrub_turn", "real to check next", counter=True)),
            (True, Field("profile", "as last given", (3,))),
            (True, Field("scales", "of insulin and carbs, fixed at init", (2,))),
            (True, Field("resting", "the zero of y, in mmol/L")),
            (True, Field("glucose", "the last reading, in mmol/L")),
            (self.cascade, Field("cascade", "insulin's stages, then carbs'", (self.terms,))),
            (lags > 0, Field("lags", "delay lines, newest first", (2 + self.toeplitz, lags))),
            (self.toeplitz, Field("input_sums", "correlations of the inputs", (2, 2, lags))),
            (self.toeplitz, Field("output_sums", "correlations of y with z", (m,))),
            (self.toeplitz, Field("counts", "s(n)", (lags,))),
            (self.keeps_sums, Field("r", "sum of z y", (m,))),
            (self.keeps_sums, Field("a", a.comment, (m, n), flat=True) if self.lagged else a),
            (True, symmetric("q_inverse", f"inverse of the sum of {seen}", padded(self.q_count))),
            (self.lagged, symmetric("hessian", "A' inv(Q) A and both priors", n)),
            (schulz, Field("inverse", "of the Hessian, by columns", (n, n), flat=True)),
            (schulz, Field("inverse_draft", "its next iterate", (n, n), flat=True)),
            (True, Field("theta", "the estimate", (n,))),
            (True, Field("centre", "of theta's prior", (n,))),
            (True, Field("noise", "variance of the residual")),
            (True, Field("noise_count", "readings behind it")),
            (True, Field("evidence", "days and doses within memory", (self.evidence_length,))),
        ]
        return [*super().state_fields(), *(field for used, field in fields if used)]

    def stack_bounds(self) -> dict[str, int]:
        return stack_bytes(self.stack_reals(), self.real().itemsize)

    def stack_reals(self) -> dict[str, int]:
        """The arrays on each call's deepest path."""
        config, n = self.config, self.n
        model = self.terms + (config.stages if self.cascade else 0)
        step = 5 * (self.m + n) if self.lagged else 6 * max(n, 8)
        step += self.m if self.toeplitz else 0
        step += SCHULZ_SPILLS if config.solver == "schulz" else 0
        recentring = 2 * MARKS + self.columns + model + (0 if self.keeps_sums else 2 * n)
        reading = dict.fromkeys(("responses", "summary", "forecast"), model)
        marking = {"save": model + MARKS, "adopt": MARKS}
        return {"step": step, "set_profile": recentring, **reading, **marking}

    def idle_keys(self) -> set[str]:
        used = {
            "stages": self.cascade,
            "schulz_start": self.config.solver == "schulz",
            "iterations": self.keeps_sums,
        }
        return {key for key, is_used in used.items() if not is_used}

    def template_values(self) -> dict[str, Any]:
        return {"large": self.m > 8}  # a smaller build spares flash rather than cycles

    def profile_of(self, state: CommonState) -> Profile:
        return Profile(*(float(str(value)) for value in state.profile))  # 48.1, not 48.099998

    def kept(self, memory_minutes: float) -> float:
        """The share that one step leaves of something that fades over `memory_minutes`."""
        return algebra.exp(-self.config.step_minutes / memory_minutes)

    def table(self, values: ArrayLike, *shape: int) -> Array:
        """`values` in the build's dtype, padded with zeros to `shape`."""
        array = np.asarray(values).astype(self.real)
        if shape:
            array = np.pad(array, [(0, n - k) for n, k in zip(shape, array.shape, strict=True)])
        return snap(array)

    @property
    def symmetric_sizes(self) -> tuple[int, ...]:
        """The sides of the state's symmetric matrices, largest first."""
        return tuple(sorted({field.side for field in self.fields if field.side}, reverse=True))

    @cached_property
    def scrub_count(self) -> int:
        return math.ceil(self.reals / self.tuning.scrub_steps)

    @cached_property
    def shapes(self) -> basis.Shapes:
        return basis.Shapes(self.config, self.tuning)

    @cached_property
    def _basis(self) -> basis.Basis:
        return self.shapes.make_basis()

    @cached_property
    def mean(self) -> Array:
        return self.table(self._basis.mean, self.terms)

    @cached_property
    def basis(self) -> Array:
        return self.table(self._basis.columns, self.terms, self.columns)

    @cached_property
    def drift_hessian(self) -> Array:
        """βΦ⁻¹ in θ, as tiles."""
        return to_tiles(self.table(self.config.beta * self._basis.drift_precision, self.n, self.n))

    @cached_property
    def projection(self) -> Array:
        matrix = self.shapes.projection(self._basis.columns).T
        return self.table(matrix, len(matrix), self.columns)

    @cached_property
    def mean_at_marks(self) -> Array:
        marks = self.shapes.mark_terms()
        return self.table(algebra.product(marks, self._basis.mean[:, None])[:, 0])

    @cached_property
    def mark_lags(self) -> list[int]:
        return self.shapes.mark_lags()

    @cached_property
    def step_impulses(self) -> Array:
        """For each input, the cascade one step after a unit entered it."""
        step = self.config.step_minutes
        return self.table([self.shapes.impulse(which, step) for which in (INSULIN, CARBS)])

    @cached_property
    def stages_per_step(self) -> Array:
        return self.table([self.config.step_minutes / tau for tau in self.tuning.stage_minutes])

    @cached_property
    def gone_lags(self) -> list[int]:
        return [self.steps(self.tuning.gone_stages * tau) for tau in self.tuning.stage_minutes]

    @cached_property
    def per_stage(self) -> Array:
        return self.table(1 / np.arange(1, self.config.stages))

    @cached_property
    def per_factorial(self) -> Array:
        return self.table([1 / math.factorial(stage) for stage in range(self.config.stages)])

    @cached_property
    def start_peaks(self) -> tuple[list[int], Array]:
        """For each input, the lag and the signed height of the prior mean's peak."""
        lags, heights = [], []
        for which, sign in ((INSULIN, -1), (CARBS, 1)):
            terms = self.shapes.terms_by_lag(which)
            curve = sign * algebra.product(terms, self._basis.mean[:, None])[:, 0]
            lags.append(int(curve.argmax()))
            heights.append(sign * max(curve.max(), 1e-6))
        return lags, self.table(heights)
