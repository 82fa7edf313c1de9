"""The stack that the header promises for each call.

Generating must not need an Arm compiler, so a bound is the arrays on the call's deepest path and
an allowance for frames. tests/firmware/stack_sweep.py holds it against GCC's call graph.
"""

from collections.abc import Mapping

# Saved registers, spills and the compiler's helpers: so many bytes, and so many reals.
ALLOWANCES = {
    "init": (112, 20),
    "set_profile": (160, 24),
    "step": (256, 40),
    "next_number": (48, 0),
    "renumber": (64, 0),
    "responses": (128, 24),
    "summary": (320, 32),
    "forecast": (160, 36),
    "save": (160, 24),
    "restore": (288, 24),  # it may migrate a state, which starts with init
    "adopt": (320, 24),
    "selftest": (320, 48),
}
SCHULZ_SPILLS = 32


def stack_bytes(array_reals: Mapping[str, int], real_bytes: int) -> dict[str, int]:
    """A further call, which `array_reals` alone names, gets the allowance of `forecast`."""
    reals = {"selftest": array_reals["step"], "restore": array_reals.get("init", 0), **array_reals}
    allowances = ALLOWANCES | dict.fromkeys(
        sorted(reals.keys() - ALLOWANCES), ALLOWANCES["forecast"]
    )
    return {
        call: -(-(frames + real_bytes * (reals.get(call, 0) + spills)) // 16) * 16
        for call, (frames, spills) in allowances.items()
    }
