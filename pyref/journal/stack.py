"""The stack that the journal's header promises for each call."""

from glucofir.pyref.plan import Plan

# Each call's own frames in bytes, and the deepest of the estimator's calls that it makes.
STACK = {
    "start": (64, "renumber"),
    "tick": (272, None),
    "time": (96, None),
    "confirm": (272, "renumber"),
    "add": (272, None),
    "edit": (272, None),
    "delete": (208, None),
    "set_profile": (48, "set_profile"),
    "hurry": (128, None),
    "work": (288, "step"),
    "save": (96, "save"),
    "restore": (208, "restore"),
}


def journal_stack(plan: Plan) -> dict[str, int]:
    """The bytes that the header promises for each call."""
    return {call: own + plan.stack.get(inner or "", 0) for call, (own, inner) in STACK.items()}


def deepest_stack(plan: Plan) -> int:
    """Of any call of a build, with its journal if it has one."""
    return max(*plan.stack.values(), *(journal_stack(plan).values() if plan.config.journal else ()))
