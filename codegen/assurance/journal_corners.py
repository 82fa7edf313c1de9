"""A script for the journal: a busy day, then each way in which a call can be refused."""

import itertools
import struct
import zlib

import numpy as np

from glucofir.codegen.assurance.script import (
    NULL_FIRST,
    NULL_IN,
    NULL_OUT,
    PROFILE,
    UNTOUCHED,
    Script,
)
from glucofir.codegen.journal.scripts import NEW_PROFILE, busy_day
from glucofir.pyref.api.guard import seal
from glucofir.pyref.interface import Profile
from glucofir.pyref.journal.engine import ALL_STEPS, CALLS
from glucofir.pyref.journal.events import LONGEST_MINUTES, Event, JournalStatus, Kind, event_struct
from glucofir.pyref.journal.log import Call
from glucofir.pyref.placing import slack
from glucofir.pyref.plan import Plan

SLICE_STEPS = 16


def journal_script(plan: Plan) -> Script:
    script = Script(plan)
    with np.errstate(all="ignore"):
        for corner in (ordinary_use, misuse, damage, crowding, edges, long_boluses, resets):
            corner(script)
    return script


def ordinary_use(script: Script) -> None:
    """All that valid pointers and sound RAM can bring about."""
    for call in busy_day(script.plan):
        while make(script, call) == JournalStatus.BUSY:
            catch_up(script)
        if call.name in ("tick", "hurry"):
            catch_up(script)
    for corner in (bad_events, bad_clocks, bad_blobs):
        corner(script)


def make(script: Script, call: Call) -> int:
    name = f"journal {call.name}"
    if call.name == "restore":
        return script.load(name, script.journal.save())
    if call.profile:
        return script.call(name, script.plan.api.encode_profile(call.profile))
    if call.name in ("add", "edit"):
        return script.call(name, event_struct(call.event))
    first = call.id if call.name == "delete" else call.time
    return script.call(name, None, *(first, call.elapsed)[: CALLS[call.name].count("u32")])


def catch_up(script: Script) -> None:
    finished = (JournalStatus.OK, JournalStatus.BAD_STATE)
    while script.call("journal work", None, SLICE_STEPS) not in finished:
        pass


def bad_events(script: Script) -> None:
    now, step = script.journal.time(), script.journal.sizes.step_seconds
    meal = Event(9000, now, Kind.CARBS, 500_000)
    changes = [{"kind": 0}, {"kind": 99}, {"milli": -1}, {"milli": 500_001}, {"minutes": 1}]
    changes += [{"time": now + 86_400}, {"time": now - 86_400}, {"kind": Kind.RESUME, "milli": 0}]
    script.call("journal edit", event_struct(meal))
    script.call("journal add", event_struct(meal))
    for change, name in itertools.product(changes, ("journal add", "journal edit")):
        script.call(name, event_struct(meal._replace(**change)))
    for number, kind in enumerate((Kind.CARBS, Kind.BOLUS, Kind.BOLUS), 9001):  # past the limits
        script.call("journal add", event_struct(Event(number, now, kind, 100_000)))
    script.call("journal delete", None, 8999)
    script.call("journal set_profile", script.plan.api.encode_profile(Profile(0, 0, 0)))
    script.call("journal add", event_struct(Event(9004, now, Kind.TEMP_RATE, 100, 1)))
    make(script, Call("tick", now + step))
    make(script, Call("set_profile", profile=NEW_PROFILE))
    catch_up(script)


def bad_clocks(script: Script) -> None:
    now, sizes, blob = script.call("journal time"), script.journal.sizes, script.journal.save()
    make(script, Call("tick", now - 1))
    make(script, Call("tick", now - 86_400))
    script.call("journal add", event_struct(Event(9100, now, Kind.RESUME)))
    make(script, Call("confirm", now, elapsed=2**31))
    while make(script, Call("tick", now + sizes.leap_seconds)) == JournalStatus.OK:
        now += sizes.leap_seconds
    make(script, Call("confirm", now, elapsed=0))
    script.call("journal delete", None, 9000)
    script.load("journal restore", blob)
    now = script.journal.time()
    for time, elapsed in ((now + 10**7, 10**7), (now, 0)):  # a wrong date, and the right one
        while make(script, Call("confirm", time, elapsed=elapsed)) == JournalStatus.BUSY:
            catch_up(script)
    script.load("journal restore", blob)


def bad_blobs(script: Script) -> None:
    blob, at = script.journal.save(), script.plan.saved_bytes

    def forged(offset: int, word: int) -> bytes:
        part = blob[at : at + offset] + struct.pack("<I", word) + blob[at + offset + 4 : -4]
        return blob[:at] + part + struct.pack("<I", zlib.crc32(part))

    edits = [(0, 0), (4, 0), (4, 3), (4, 1), (8, 35), (8, 2**31), (12, 0)]
    edits += [(20, 2**31), (24, 0), (24, 2**31), (28, 2**31)]
    torn = (b"", blob[:at], blob[:-1], blob[:-9] + b"\xff" * 9, b"\0" + blob[1:])
    for each in (*torn, *itertools.starmap(forged, edits), blob):
        script.load("journal restore", each)


def misuse(script: Script) -> None:
    refused, size = JournalStatus.BAD_ARGUMENT, script.journal.sizes.saved_bytes
    for name, signature in CALLS.items():
        out = UNTOUCHED * size * ("out" in signature)
        result = 0 if name == "time" else refused
        script.note(f"journal {name}", result, bytes(64), out, NULL_FIRST)
        if not {"in", "out", "state"}.isdisjoint(signature):
            script.note(f"journal {name}", refused, bytes(64), out, NULL_IN | NULL_OUT)
    script.note("journal save", refused, out=UNTOUCHED * (size - 1))


def damage(script: Script) -> None:
    """To each counter that is checked, to the state, and to the settled copy."""
    journal = script.journal
    sound, blob = journal.journal_bytes(), journal.save()
    for name in ("ready", "closed", "clock", "count", "wanted", "check")[
        : 5 + script.plan.config.guard
    ]:
        spoiled = np.frombuffer(bytearray(sound), journal.sizes.dtype)
        spoiled[name] ^= 2**31
        script.note("journal damage", 0, spoiled.tobytes(), journal=spoiled.tobytes())
        script.note("journal hurry", JournalStatus.BAD_STATE, journal=spoiled.tobytes())
    if script.plan.config.guard:
        spoiled = np.frombuffer(bytearray(sound), journal.sizes.dtype)
        spoiled["entries"][0, 0, 0] ^= 1
        script.note("journal damage", 0, spoiled.tobytes(), journal=spoiled.tobytes())
        script.note("journal work", JournalStatus.BAD_STATE, journal=spoiled.tobytes())
    script.note("journal damage", 0, sound)

    starts = 0, script.plan.counter_bytes  # the second spares the profile too
    for target, start in itertools.product((script.reference, journal.settled), starts):
        script.load("journal restore", blob)
        catch_up(script)
        profile = target.state.raw.view(script.plan.state_dtype)["profile"]
        spared = profile.copy()
        target.state.raw[start:] = 0xFF
        profile[...] = spared if start else profile
        if start and script.plan.config.guard:
            seal(target.state)  # as damage would that the checksum misses
        if target is journal.settled:
            script.note("journal damage", 0, journal.journal_bytes())
            script.call("journal save")
            make(script, Call("confirm", journal.time(), elapsed=0))
            make(script, Call("add", journal.time() - journal.sizes.step_seconds, 1, Kind.RESUME))
            catch_up(script)
        else:
            script.damage()
        make(script, Call("tick", journal.time() + journal.sizes.step_seconds))
        catch_up(script)
    script.state.raw[:] = 0
    script.damage()
    script.note("journal damage", 0, bytes(len(sound)), journal=bytes(len(sound)))
    script.note("journal start", JournalStatus.BAD_STATE, journal=bytes(len(sound)))


def crowding(script: Script) -> None:
    """More events than there is room for: in one step, and then in the next."""
    sizes = script.journal.sizes
    script.journal.call("start", 0)
    script.note("journal damage", 0, script.journal.journal_bytes())
    script.init(PROFILE)
    make(script, Call("start", 0))
    for number in range(sizes.events + 1):
        make(script, Call("add", 0, number, Kind.BOLUS, 1))
    make(script, Call("restore"))
    make(script, Call("tick", sizes.step_seconds))
    for steps in (0, ALL_STEPS, 0):
        make(script, Call("add", sizes.step_seconds, sizes.events, Kind.BOLUS, 1))
        script.call("journal work", None, steps)

    make(script, Call("start", 0))
    for number in range(sizes.events + 1):  # a fast sensor, whose spare readings give way
        time = sizes.step_seconds * (number > 0) + number
        make(script, Call("add", time, number, Kind.READING_MMOL, 5000))
    make(script, Call("delete", id=0))
    make(script, Call("add", 0, 0, Kind.READING_MMOL, 5000))
    wait(script, (sizes.window_steps + 1) * sizes.step_seconds)
    catch_up(script)
    for number in range(sizes.events):
        make(script, Call("add", script.journal.time(), 9000 + number, Kind.BOLUS, 1))
    make(script, Call("restore"))
    wait(script, 1)


def wait(script: Script, seconds: int) -> None:
    """Without working, so that steps are closed but not settled."""
    now, step = script.journal.time(), script.journal.sizes.step_seconds
    for time in (*range(now + step, now + seconds, step), now + seconds):
        make(script, Call("tick", time))


def edges(script: Script) -> None:
    """Readings that count in the step before their stamp's, also where the window starts."""
    sizes = script.journal.sizes
    step, near = sizes.step_seconds, slack(sizes.step_seconds)
    make(script, Call("start", 0))
    make(script, Call("hurry"))
    times = (step - 1, 2 * step, 3 * step + near - 1, 4 * step + near + 1)
    readings = [Call("add", time, time, Kind.READING_MMOL, 5000) for time in times]
    for reading in readings:
        make(script, reading)
        make(script, Call("hurry"))
        wait(script, step)
    make(script, Call("delete", id=times[2]))
    wait(script, (sizes.window_steps - 2) * step)
    for name in ("edit", "delete"):
        make(script, readings[1]._replace(name=name))
    wait(script, step)
    make(script, readings[2])
    catch_up(script)


def long_boluses(script: Script) -> None:
    """Changes to boluses that began before the window."""
    sizes = script.journal.sizes
    bolus = Call("add", 0, 1, Kind.BOLUS, 5000, LONGEST_MINUTES)
    make(script, Call("start", 0))
    make(script, bolus)
    wait(script, (sizes.window_steps + 1) * sizes.step_seconds)
    recent = bolus._replace(id=2, time=script.journal.time())
    make(script, recent)
    changes = [bolus._replace(id=3), bolus._replace(id=4, minutes=0)]
    for number, minutes in itertools.product((4, 2, 1), (0, LONGEST_MINUTES)):
        changes.append(bolus._replace(name="edit", id=number, minutes=minutes))
    for _ in ("with a step to settle", "without"):
        for call in (*changes, Call("delete", id=1)):
            make(script, call)
        catch_up(script)


def resets(script: Script) -> None:
    """Time that the journal did not see, and vouches that cover only parts of it."""
    step = script.journal.sizes.step_seconds
    make(script, Call("start", step))
    catch_up(script)
    make(script, Call("start", step))
    make(script, Call("restore"))
    make(script, Call("tick", 4 * step))
    for number, time in enumerate((step, 2 * step + 1)):
        make(script, Call("add", time, number, Kind.VOUCH, minutes=1))
    catch_up(script)
