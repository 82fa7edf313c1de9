"""A script of calls, with what the reference says that each must give. replay.c runs it."""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from glucofir.base.errors import CheckError
from glucofir.base.process import TIMEOUT_SECONDS
from glucofir.codegen.assurance.programs import run_program
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.api.structs import CALLS, RISK_CALL
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Dose, Profile, Status
from glucofir.pyref.journal.engine import CALLS as JOURNAL_CALLS
from glucofir.pyref.journal.reference import Journal
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

# As replay.c numbers them. A method's further read-outs come last.
NAMES = (
    *CALLS,
    *RISK_CALL,
    *("selftest rounding up", "damage"),
    *(f"journal {name}" for name in (*JOURNAL_CALLS, "damage")),
)
NULL_FIRST, NULL_IN, NULL_OUT, NULL_DOSES = 1, 2, 4, 8
NO_STATE = 16  # replay.c writes no state and no journal after this call
UNTOUCHED = b"\xa5"
PROFILE = Profile(daily_insulin_u=45.0, basal_u_per_hour=0.9, resting_glucose_mmol=8.0)
HEAD = struct.Struct("<6I")


class Call(NamedTuple):
    name: str
    nulls: int
    given: bytes
    numbers: tuple[int, ...]
    result: int
    out: bytes
    state: bytes
    journal: bytes


class Script:
    def __init__(
        self, plan: Plan, profile: Profile = PROFILE, engine: Engine | None = None
    ) -> None:
        """`engine` answers in the reference's place, but not for a journal."""
        self.plan, self.out_sizes = plan, {"save": plan.saved_bytes}
        if plan.config.journal:
            self.journal = Journal(plan)
            self.out_sizes["journal save"] = self.journal.sizes.saved_bytes
        own = self.journal.estimator if plan.config.journal else Reference(plan)
        self.reference = engine or own
        self.state = self.reference.state
        self.calls: list[Call] = []
        self.out_types = plan.api.read_outs | {"step_and_forecast": plan.api.outlook}
        self.out_sizes |= {name: dtype.itemsize for name, dtype in self.out_types.items()}
        self.init(profile)

    def keep(self, call: Call) -> None:
        self.calls.append(call)

    def note(
        self,
        name: str,
        result: int,
        given: bytes = b"",
        out: bytes = b"",
        nulls: int = 0,
        numbers: Sequence[int] = (),
        journal: bytes | None = None,
    ) -> int:
        """A call whose outcome the caller knows."""
        if journal is None:
            journal = self.journal.journal_bytes() if self.plan.config.journal else b""
        state = self.reference.state_bytes()
        self.keep(Call(name, nulls, given, tuple(numbers), result, out, state, journal))
        return result

    def call(self, name: str, given: Array | None = None, *numbers: int) -> int:
        """Any call, in the C's own structs. Sizes and counts follow from `given`.

        One that the build does not have is left out.
        """
        if name in CALLS and name not in self.plan.api.calls:
            return Status.OK
        own = name.removeprefix("journal ")
        engine = self.reference if own == name else self.journal
        signature = (self.plan.api.calls if own == name else JOURNAL_CALLS)[own]
        out = np.frombuffer(bytearray(UNTOUCHED * self.out_sizes.get(name, 0)), np.uint8)
        arguments: list[Array | int] = []
        left = iter(numbers)
        for kind in signature:
            if kind == "in" and given is not None:
                arguments.append(given)
            elif kind == "out":
                arguments.append(out.view(self.out_types.get(name, np.uint8)))
            elif kind == "size":
                arguments.append(len(out if given is None else given))
            elif kind == "u32":
                arguments.append(next(left))
        result = engine.call(own, *arguments) % 2**32
        data = b"" if given is None else given.tobytes()
        return self.note(name, result, data, out.tobytes(), numbers=numbers)

    def init(self, profile: Profile) -> int:
        return self.call("init", self.plan.api.encode_profile(profile))

    def set_profile(self, profile: Profile) -> int:
        return self.call("set_profile", self.plan.api.encode_profile(profile))

    def step(self, samples: Array) -> int:
        """An array of one standard sample."""
        return self.call("step", self.plan.api.encode_samples(samples))

    def forecast(self, doses: Sequence[Dose] = ()) -> int:
        return self.call("forecast", self.plan.api.encode_doses(doses))

    def risk(self, crossing: Array, doses: Array) -> int:
        """In the C's own structs. replay.c gets the crossing, and then the doses."""
        out = np.zeros(1, self.plan.api.probability)
        planned = (doses, len(doses)) if self.plan.api.doses else ()
        result = self.reference.call("risk", *planned, crossing, out)
        return self.note("risk", result, crossing.tobytes() + doses.tobytes(), out.tobytes())

    def read(self, name: str) -> int:
        return self.forecast() if name == "forecast" else self.call(name)

    def load(self, name: str, blob: bytes) -> int:
        """A restore or an adopt."""
        return self.call(name, np.frombuffer(blob, np.uint8))

    def selftest(self) -> None:
        self.state.raw[:] = 0
        self.note("selftest", Status.OK)

    def damage(self) -> None:
        """Do to the C's state whatever was just done to the reference's."""
        self.note("damage", Status.OK, self.reference.state_bytes())

    def program_input(self) -> bytes:
        names = (*NAMES, *self.plan.api.further)
        return b"".join(
            HEAD.pack(
                names.index(c.name),
                c.nulls | NO_STATE * (not c.state),
                len(c.given),
                len(c.out),
                *(*c.numbers, 0, 0)[:2],
            )
            + c.given
            for c in self.calls
        )

    def check(self, program: Path) -> None:
        """A CheckError has the first difference from the reference, or a sanitizer's report."""
        if difference := self.difference(program):
            raise CheckError(difference)

    def difference(self, program: Path, seconds: float = TIMEOUT_SECONDS) -> str | None:
        """Holds every status, output and state that replay.c writes against the reference's."""
        output, at = run_program(program, self.program_input(), seconds), 0
        for index, call in enumerate(self.calls):
            layout = struct.Struct(f"<I{len(call.out)}s{len(call.state)}s{len(call.journal)}s")
            where = f"call {index}, {call.name}"
            if at + layout.size > len(output):
                return f"{where}: no answer"
            result, out, state, journal = layout.unpack_from(output, at)
            at += layout.size
            if result != call.result:
                return f"{where}: status {result}, not {call.result}"
            parts = self._members(call, out) + ["the journal"] * (journal != call.journal)
            if parts := parts + self._differences(state, call.state):
                return f"{where}: a difference in {', '.join(parts)}"
        return None

    def _members(self, call: Call, out: bytes) -> list[str]:
        """Those of the output that differ."""
        if out == call.out:
            return []
        dtype = self.out_types.get(call.name)
        names = dtype.names if dtype and dtype.itemsize == len(out) else None
        pair = [np.frombuffer(each, dtype) for each in (out, call.out)] if names else []
        differing = [n for n in names or () if pair[0][n].tobytes() != pair[1][n].tobytes()]
        return [f"the output's {name}" for name in differing] or ["the output"]

    def _differences(self, actual: bytes, expected: bytes) -> list[str]:
        """A NaN equals any other: only damage brings one, and cores differ in its sign."""
        if actual == expected:
            return []
        states = [np.frombuffer(each, self.plan.state_dtype) for each in (actual, expected)]

        def bits(values: Array) -> bytes:
            return np.where(np.isnan(values), np.nan, values).tobytes()

        names = self.plan.state_dtype.names or ()
        differing = [name for name in names if bits(states[0][name]) != bits(states[1][name])]
        has_nan = any(np.isnan(states[1][name]).any() for name in names)
        return [] if has_nan and differing == ["guard"] else differing
