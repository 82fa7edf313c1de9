"""The C on a board, behind the protocol of the reference and the host's C."""

from collections.abc import Iterator, Sequence

import numpy as np

from glucofir.firmware_harness.running.firmware import Firmware
from glucofir.firmware_harness.running.probes import STATE, Buffer, Probe, run_probes
from glucofir.firmware_harness.running.steps import run_steps
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.interface import Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

UNWRITTEN = b"\xee"


def buffers_of(uses: Sequence[str], arguments: Sequence[Array | int]) -> Iterator[Buffer | int]:
    """Arguments as a board takes them. What the call must fill in starts as a pattern."""
    for place, (use, argument) in enumerate(zip(uses, arguments, strict=True)):
        if isinstance(argument, int):
            yield argument
        else:
            data = UNWRITTEN * argument.nbytes if use == "out" else argument.tobytes()
            yield Buffer(f"second {use}" if use in uses[:place] else use, data)


def probe_of(plan: Plan, state: bytes, name: str, *arguments: Array | int) -> Probe:
    return Probe(name, (Buffer(STATE, state), *buffers_of(plan.api.calls[name], arguments)))


class OnBoard(Engine):
    """Each call is one run of the board, and the host holds the state between them.

    `state` is for a twin of the build, whose state is laid out otherwise and cannot be looked into.
    """

    def __init__(
        self,
        firmware: Firmware,
        plan: Plan,
        profile: Profile | None = None,
        state: bytes | None = None,
    ) -> None:
        self.firmware, self._foreign = firmware, state
        super().__init__(plan, profile)

    def call(self, name: str, *arguments: Array | int) -> int:
        probe = probe_of(self.plan, self.state_bytes(), name, *arguments)
        (outcome,) = run_probes(self.firmware, [probe])
        self.load_state_bytes(outcome.buffers[0])
        if "out" in (uses := self.plan.api.calls[name]):
            out = np.asarray(arguments[uses.index("out")])
            out[...] = np.frombuffer(outcome.buffers[-1], out.dtype)
        return outcome.call.result

    def state_bytes(self) -> bytes:
        return self._foreign or super().state_bytes()

    def load_state_bytes(self, data: bytes) -> None:
        if self._foreign:
            self._foreign = data
        else:
            super().load_state_bytes(data)

    def _trace(self, samples: Array, results: dict[str, Array]) -> list[int]:
        if results:
            return super()._trace(samples, results)
        statuses = []
        for step in run_steps(self.firmware, self.state_bytes(), samples):
            statuses.append(step.status)
            self.load_state_bytes(step.after)
        return statuses
