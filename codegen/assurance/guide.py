"""Long scripts at the speed of C: fresh C gives the answers, and the reference checks many."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from glucofir.base.errors import CheckError
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.estimator import Reference
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

# Members of an output that tell of a decision.
DECISIONS = ("low_warning", "doses_missing", "doubts", "pauses")
CHECKED_EVERY = 199  # uses of one call


class Case(NamedTuple):
    """A call, with all that it reads."""

    name: str
    state: bytes
    arguments: tuple[Array | int, ...]


class Guide(Engine):
    """The C that this release generates. A CheckError tells where the reference differs.

    The reference repeats each call that decides something in a new way, and a share of the rest.
    """

    def __init__(self, plan: Plan, cc: str | None) -> None:
        self._compiled = Compiled(build_for(plan.config), None, cc)
        self._reference, self._uses = Reference(plan), Counter[str]()
        self._kinds: set[tuple[object, ...]] = set()
        self.plan, self.state = plan, self._compiled.state
        self.cases: list[Case] = []  # that the reference repeated
        self.decisions = dict.fromkeys(DECISIONS, 0)  # every bit that was ever set

    def call(self, name: str, *arguments: Array | int) -> int:
        before = self.state_bytes()
        result = self._compiled.call(name, *arguments) % 2**32  # cffi gives every result a sign
        last = arguments[-1] if arguments else 0
        members = () if isinstance(last, int) else last.dtype.names or ()
        decided = {each: last[each].item() for each in DECISIONS if each in members}  # type: ignore[index]
        kind = (name, result if name != "next_number" else 0, *decided.values())
        self._uses[name] += 1
        if kind not in self._kinds or self._uses[name] % CHECKED_EVERY == 0:
            case = Case(name, before, arguments)
            self._check(case, result)
            self._kinds.add(kind)
            self.cases.append(case)
            self.decisions |= {each: self.decisions[each] | bits for each, bits in decided.items()}
        return result

    def _check(self, case: Case, result: int) -> None:
        """The reference writes over copies of the outputs."""
        copies = [each if isinstance(each, int) else each.copy() for each in case.arguments]
        self._reference.load_state_bytes(case.state)
        same = self._reference.call(case.name, *copies) == result
        same &= self._reference.state_bytes() == self.state_bytes()
        pairs = zip(copies, case.arguments, strict=True)
        if not (same and all(np.array(a).tobytes() == np.array(b).tobytes() for a, b in pairs)):
            raise CheckError(f"in {case.name}, the generated C itself differs from the reference")
