"""Every single-bit flip and every truncation of a blob is refused, and changes nothing."""

import pytest
from assurance.programs import EVERY_BUILD, THOROUGH, build_named
from support import need

from glucofir.codegen.assurance.fuzz import Fuzzer
from glucofir.codegen.assurance.hostile import check_hostile
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Profile, Status

EACH = EVERY_BUILD if THOROUGH else ["tiny"]
pytestmark = [pytest.mark.slow, pytest.mark.parametrize("preset", EACH)]


def lived(build):
    fuzzer = Fuzzer(build.plan, seed=4)
    fuzzer.live(100)
    return fuzzer


@pytest.mark.parametrize("engine", ["C", "reference"])
def test_every_bit_flip_is_refused(preset, engine):
    build, profile = build_named(preset), Profile(30, 0.5, 7)
    estimator = Compiled(build, profile) if engine == "C" else Reference(build.plan, profile)
    blob, before = lived(build).blob, estimator.state_bytes()
    for bit in range(8 * len(blob)):
        altered = bytearray(blob)
        altered[bit // 8] ^= 1 << bit % 8
        assert estimator.restore(bytes(altered)) == Status.CORRUPT, bit
        if "adopt" in build.plan.api.calls:
            assert estimator.adopt(bytes(altered)) == Status.CORRUPT, bit
    assert estimator.state_bytes() == before
    assert estimator.restore(blob) == Status.OK


def test_every_truncation_is_refused_without_reading_past_it(preset):
    need("gcc")
    build = build_named(preset)
    fuzzer = lived(build)
    script, blob = fuzzer.script, fuzzer.blob
    script.step(fuzzer.sample())
    before = script.reference.state_bytes()
    loads = [name for name in ("restore", "adopt") if name in build.plan.api.calls]
    for size in range(len(blob)):
        assert {script.load(name, blob[:size]) for name in loads} == {Status.CORRUPT}
        erased = blob[:size].ljust(len(blob), b"\xff")  # as flash is left by a torn write
        assert erased == blob or script.reference.restore(erased) == Status.CORRUPT
    assert script.reference.state_bytes() == before
    check_hostile(build, [script])
