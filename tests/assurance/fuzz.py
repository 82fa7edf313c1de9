"""The fuzz of each build, made once."""

import functools

from assurance.programs import THOROUGH, build_named

from glucofir.codegen.assurance.fuzz import Fuzzer

FEWER_CALLS = {"full": 500, "paper": 100}


@functools.cache
def fuzzed(preset, count=None, **settings):
    plan = build_named(preset, **settings).plan
    return Fuzzer(plan, seed=1).run(count or FEWER_CALLS.get(preset, 5000 if THOROUGH else 2000))
