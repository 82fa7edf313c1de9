"""Calls that go on purpose where a fuzz seldom does, for any method."""

import itertools
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from glucofir.codegen.assurance.fuzz import AMOUNTS, Fuzzer, sealed
from glucofir.codegen.assurance.script import (
    NULL_DOSES,
    NULL_FIRST,
    NULL_IN,
    NULL_OUT,
    PROFILE,
    UNTOUCHED,
    Script,
)
from glucofir.pyref.api.crossing import Crossing, Side
from glucofir.pyref.api.layout import State
from glucofir.pyref.api.storage import HEADER, LABEL, MAGIC, MARKS
from glucofir.pyref.interface import MAX_DOSES, OUT_OF_RANGE, Dose, Flag, Profile, Status
from glucofir.pyref.kernels import Array
from glucofir.pyref.migrations.states import LINEAGE_AT, Earlier, earlier_builds
from glucofir.pyref.plan import Plan

Corner = Callable[[Fuzzer], None]
A_LOW = Crossing(Side.BELOW, 45, 3.9)
SPOILS: dict[str, Sequence[Callable[[Array], Any]]] = {
    "f": (
        *(lambda values: 0, lambda values: -values, lambda values: -1e4 * values),
        *(lambda values: 1e-20, lambda values: 2.0**49, lambda values: np.nan),
    ),
    "i": (
        *(lambda values: 0, lambda values: -values),
        *(lambda values: np.iinfo(values.dtype).min, lambda values: np.iinfo(values.dtype).max),
    ),
}
COUNTERS: dict[str, Sequence[Callable[[Array], Any]]] = {
    "u": (lambda values: 0, lambda values: 100, lambda values: 2**32 - 1)
}


def misuse(script: Script) -> None:
    """What the reference has no way to be given: null pointers, and too small a buffer."""
    api, refused = script.plan.api, Status.BAD_ARGUMENT
    for name in filter(api.calls.__contains__, ("init", "set_profile", "step", "restore", "adopt")):
        for nulls in (NULL_FIRST, NULL_IN) if api.calls[name] else (NULL_FIRST,):
            script.note(name, refused, bytes(64), nulls=nulls)
    for name in (*api.read_outs, "save"):
        blank, size = UNTOUCHED if name == "save" else b"\0", script.out_sizes[name]
        script.note(name, refused, out=blank * size, nulls=NULL_FIRST)
        script.note(name, refused, out=UNTOUCHED * size, nulls=NULL_OUT)
    if api.doses:
        blank = bytes(api.outlook.itemsize)
        script.note("forecast", refused, bytes(api.dose.itemsize), blank, NULL_IN)
    calls = [("step_and_forecast", bytes(64), api.outlook.itemsize)]
    if api.risks:
        asked = api.encode_crossing(A_LOW).tobytes() + bytes(api.dose.itemsize)
        if api.doses:
            script.note("risk", refused, asked, bytes(api.probability.itemsize), NULL_DOSES)
        calls.append(("risk", asked, api.probability.itemsize))
    for (name, given, size), nulls in itertools.product(calls, (NULL_FIRST, NULL_IN, NULL_OUT)):
        script.note(name, refused, given, (UNTOUCHED if nulls == NULL_OUT else b"\0") * size, nulls)
    script.note("save", refused, out=UNTOUCHED * (script.out_sizes["save"] - 1))
    script.note("selftest", refused, nulls=NULL_FIRST)
    script.note("renumber", refused, nulls=NULL_FIRST)
    script.note("next_number", 0, nulls=NULL_FIRST)


def bad_input(fuzzer: Fuzzer) -> None:
    script = fuzzer.script
    for values in ((np.nan, 1, 8), (45, -1, 8), (45, 1, np.inf), (45, 1, 8), (60, 1, 8)):
        script.set_profile(Profile(*values))
    script.init(Profile(0, 0, 0))
    for dose in (Dose(0, -1, 0), Dose(0, -1e3, 0), Dose(0, 0, np.nan), Dose(45, 1, 10)):
        script.forecast([dose, Dose()])
    script.forecast([Dose()] * (MAX_DOSES + 1))
    wrong = [(2, 30, 4), (0, 19, 4), (0, 421, 4), (0, 30, 2), (0, 30, 12), (1, 30, 4), (1, 30, 20)]
    api = script.plan.api
    for each in wrong if api.risks else ():
        script.risk(api.encode_crossing(Crossing(*each)), api.encode_doses(()))
    changes: list[tuple[str, float]] = [
        ("flags", 512),
        ("flags", OUT_OF_RANGE),
        ("minute_of_day", 1440),
        ("number", 0),
        ("number", 5000),
    ]
    changes += [(name, np.nan) for name in AMOUNTS] + [("flags", flag) for flag in Flag]
    for name, value in changes:
        sample = fuzzer.sample()
        sample[name] = value
        script.step(sample)


def uneven_profiles(fuzzer: Fuzzer) -> None:
    """Round numbers survive every rounding, and so hide it."""
    for daily in (11.3, 17.3, 23.7, 26.3, 31.9, 52.1):
        fuzzer.script.init(Profile(daily, daily / 53, 7.3))
        fuzzer.script.set_profile(Profile(1.3 * daily, daily / 47, 6.1))
        fuzzer.script.step(fuzzer.sample())


def bad_blobs(fuzzer: Fuzzer) -> None:
    blob = fuzzer.blob

    def with_word(at: int, value: int) -> bytes:
        return blob[:at] + struct.pack("<I", value) + blob[at + 4 :]

    torn = (b"", blob[:-1], with_word(0, 0), with_word(8, 15), with_word(16, 1))
    edits = ((4, 0), (4, 1), (4, 3), (12, 1), (HEADER.size, 1), (len(blob) - 8, 0x7FF80000))
    forged = (blob[:60], blob[:-8], *(with_word(*edit)[:-4] for edit in edits))
    for each, is_new in itertools.product((*torn, *map(sealed, forged), blob), (False, True)):
        if is_new:
            fuzzer.script.init(PROFILE)
        fuzzer.script.load("adopt", each)
        fuzzer.script.load("restore", each)


def as_earlier(blob: bytes, state: State, plan: Plan, earlier: Earlier) -> bytes:
    """What a build of version 1 would have saved of this state, with the marks of `blob`."""
    kept = np.zeros(earlier.length, np.uint8)
    kept[LINEAGE_AT : LINEAGE_AT + 4] = np.array([earlier.lineage], "<u4").view(np.uint8)
    for member, at in earlier.places.items():
        start, size = plan.layout.offset_of(member), plan.layout.dtype[member].itemsize
        kept[at : at + size] = state.raw[start : start + size]
    label = LABEL.pack(MAGIC, 1, 0, earlier.fingerprint)
    return sealed(label + blob[LABEL.size : HEADER.size] + kept.tobytes())


def earlier_blobs(fuzzer: Fuzzer) -> None:
    """Of version 1: from each build, retuned, too long, and with each member spoiled."""
    script, plan, sound = fuzzer.script, fuzzer.plan, fuzzer.script.state.raw.copy()
    state, spoiled = plan.new_state(), set[str]()
    members = state.raw.view(plan.state_dtype)
    for earlier in earlier_builds(plan):
        state.raw[:] = sound
        blob = as_earlier(fuzzer.blob, state, plan, earlier)
        retuned = as_earlier(fuzzer.blob, state, plan, replace(earlier, fingerprint=1))
        for each, is_new in itertools.product((blob, retuned, sealed(blob)), (False, True)):
            script.init(PROFILE) if is_new else script.step(fuzzer.sample())
            script.load("adopt", each)
            script.load("restore", each)
        for member in (name for name in earlier.places if name not in spoiled):
            for spoil in (SPOILS | COUNTERS)[members[member].dtype.kind]:
                state.raw[:] = sound
                members[member] = spoil(members[member])
                script.load("restore", as_earlier(fuzzer.blob, state, plan, earlier))
            script.step(fuzzer.sample())
        spoiled |= set(earlier.places)


def no_sensor(fuzzer: Fuzzer) -> None:
    for _ in range(fuzzer.plan.pause_steps + 1):
        sample = fuzzer.sample()
        sample["flags"] = Flag.NO_GLUCOSE
        fuzzer.script.step(sample)
    read_everything(fuzzer.script)


def stuck_sensor(fuzzer: Fuzzer) -> None:
    """Its successor happens to start at the same value."""
    for flags in [0] * (fuzzer.plan.stuck_steps + 2) + [Flag.NEW_SENSOR, 0]:
        sample = fuzzer.sample()
        sample["glucose_mmol"], sample["flags"] = 7, flags
        fuzzer.script.step(sample)
    read_everything(fuzzer.script)


def read_everything(script: Script) -> None:
    for name in (*script.plan.api.read_outs, "save", "next_number"):
        script.forecast([Dose(0, 1, 10)]) if name == "forecast" else script.call(name)
    if (api := script.plan.api).risks:
        script.risk(api.encode_crossing(A_LOW), api.encode_doses([Dose(0, 1, 10)]))


def every_call(fuzzer: Fuzzer) -> None:
    """After damage to the reference's state."""
    fuzzer.pass_the_guard()
    fuzzer.script.damage()
    read_everything(fuzzer.script)
    fuzzer.script.step(fuzzer.sample())


def damaged_fields(fuzzer: Fuzzer) -> None:
    script, plan = fuzzer.script, fuzzer.plan
    state = script.state.raw.view(plan.state_dtype)
    for field in plan.fields:
        for spoil in SPOILS.get(state[field.name].dtype.kind, ()):
            script.load("restore", fuzzer.blob)
            state[field.name] = spoil(state[field.name])
            every_call(fuzzer)
    script.load("restore", fuzzer.blob)
    script.state.kept[plan.counter_bytes :] = 0xFF
    every_call(fuzzer)  # leaves no profile to start afresh from
    script.state.raw[:] = 0xFF
    script.damage()
    read_everything(script)
    script.set_profile(PROFILE)
    script.call("renumber", None, 1)
    script.load("adopt", fuzzer.blob)


def strange_shapes(fuzzer: Fuzzer) -> None:
    """Responses of the wrong sign, past their bounds, or that never fall to half."""
    script, blob = fuzzer.script, fuzzer.blob
    usual = np.frombuffer(blob, "<f4", MARKS, LABEL.size).reshape(2, -1)
    rising = np.array([0.1, 0.2, 0.4, 0.8, 2, 20])
    for factors in itertools.product((-1, 0.1, 0.5, 2.5, 10, rising), repeat=2):
        marks = np.array([a * b for a, b in zip(usual, factors, strict=True)], "<f4")
        script.load("adopt", sealed(blob[: LABEL.size] + marks.tobytes() + blob[HEADER.size : -4]))
        script.call("summary")
    script.set_profile(Profile(60, 1, 8))


EVERY_METHODS = (
    bad_input,
    uneven_profiles,
    bad_blobs,
    earlier_blobs,
    no_sensor,
    stuck_sensor,
    damaged_fields,
)


def cornered(plan: Plan, more: Sequence[Corner] = ()) -> Script:
    """`more` may know a method's fields. Each corner starts from the same few hours."""
    fuzzer = Fuzzer(plan, seed=2)
    fuzzer.live(plan.pause_steps + 20)
    for corner in (*EVERY_METHODS, *more, strange_shapes):
        fuzzer.script.load("restore", fuzzer.blob)
        with np.errstate(all="ignore"):
            corner(fuzzer)
    misuse(fuzzer.script)
    fuzzer.script.selftest()
    rounds = plan.api.sample[-1].kind == "f"
    fuzzer.script.note("selftest rounding up", Status.SELFTEST_FAILED if rounds else Status.OK)
    return fuzzer.script
