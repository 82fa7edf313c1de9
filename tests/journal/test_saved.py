"""The saved journal, and the event log."""

import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from journal.devices import HOUR, MIDNIGHT, OK, PROFILE, STEP, build, life, on_time, started

from glucofir.base.errors import InputError
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.codegen.journal.compiled import CompiledJournal
from glucofir.codegen.journal.scripts import busy_day
from glucofir.pyref.interface import Status
from glucofir.pyref.journal.events import JournalStatus, Kind
from glucofir.pyref.journal.log import Call, is_event_log, log_text, read_log
from glucofir.pyref.journal.playing import play
from glucofir.pyref.journal.reference import Journal
from glucofir.pyref.journal.samples import make_sample, standard_samples

# Written once, by version 1 of each format, and never again. held.json is what it read from them.
STORED = Path(__file__).parent / "v1"
HELD = json.loads((STORED / "held.json").read_text())
NOW = MIDNIGHT + 6 * HOUR
HEADER = "call,time,id,kind,milli,minutes\n"


def blob_after(seed=3, **settings):
    journal = started(**settings)
    play(journal, on_time(life(seed, 6), NOW))
    return journal.save()


@pytest.fixture(params=["C", "reference"])
def blank(request):
    return CompiledJournal(build()) if request.param == "C" else Journal(build().plan)


def window_of(journal):
    return [make_sample(journal.sizes, journal.book, i)[0] for i in range(journal.book.wanted)]


@pytest.mark.parametrize("engine", ["C", "reference"])
@pytest.mark.parametrize("preset", HELD)
def test_version_1_opens_whole(preset, engine):
    made, held = build(preset), HELD[preset]
    journal = CompiledJournal(made) if engine == "C" else Journal(made.plan)
    assert journal.restore((STORED / f"{preset}.bin").read_bytes()) == journal.work() == OK
    assert journal.time() == held["time"]
    samples = standard_samples(journal.sizes, np.array(window_of(journal)))
    for name, values in held["window"].items():
        np.testing.assert_allclose(samples[name], values, atol=1e-5)
    assert journal.estimator.summary()[1]["days"] == pytest.approx(held["days"], abs=1e-3)
    settled = Compiled(made, PROFILE)
    assert settled.restore(journal.save()) == Status.OK
    peaks = [abs(response).max() for response in settled.responses()[1]]
    assert peaks == pytest.approx(held["settled_peaks"], rel=1e-3)
    assert journal.delete(held["bolus"]) == OK


def test_version_1_goes_on_to_the_samples_that_it_would_have_made(blank):
    assert blank.restore((STORED / "last.bin").read_bytes()) == OK
    expected = blank.time(), window_of(blank)
    assert blank.restore((STORED / "first.bin").read_bytes()) == OK
    assert play(blank, read_log(STORED / "events.csv")).refused == []
    assert (blank.time(), window_of(blank)) == expected


def test_version_2_opens_whole(blank):
    """The figures are those that version 2 read from the file."""
    assert blank.restore((STORED.with_name("v2") / "cgm.bin").read_bytes()) == blank.work() == OK
    samples = standard_samples(blank.sizes, np.array(window_of(blank)))
    assert blank.time() == 1767247200
    assert samples["insulin_u"].sum() == pytest.approx(10.97839)
    assert blank.estimator.summary()[1]["days"] == pytest.approx(0.0867, abs=1e-4)


@pytest.mark.slow
def test_every_flip_and_every_tear_is_refused(blank):
    blob = blob_after()
    assert blank.restore(blob + b"\xff" * 9) == OK
    before = blank.journal_bytes()
    for at in range(len(blob)):
        flipped = blob[:at] + bytes([blob[at] ^ 1 << at % 8]) + blob[at + 1 :]
        for spoiled in (flipped, blob[:at], blob[:at].ljust(len(blob), b"\xff")):
            # The checksum's last bytes may happen to be those of erased flash.
            assert spoiled == blob or blank.restore(spoiled) == JournalStatus.CORRUPT, at
    assert blank.journal_bytes() == before


def test_the_halves_of_two_saves_are_no_journal(blank):
    at = build().plan.saved_bytes
    assert blank.restore(blob_after(3)[:at] + blob_after(4)[at:]) == JournalStatus.CORRUPT


def test_a_later_version_and_another_build_are_told_apart(blank):
    blob, at = blob_after(), build().plan.saved_bytes
    part = blob[at : at + 4] + struct.pack("<I", 3) + blob[at + 8 : -4]
    later = blob[:at] + part + struct.pack("<I", zlib.crc32(part))
    assert blank.restore(later) == JournalStatus.TOO_NEW
    assert blank.restore(blob_after(preset="pump")) == JournalStatus.INCOMPATIBLE


@pytest.mark.slow
def test_a_guard_or_another_window_may_come_with_an_update():
    blob, before = blob_after(), CompiledJournal(build())
    after = CompiledJournal(build(guard=True, journal_minutes=60, journal_events=100))
    for journal in (before, after):
        assert (journal.restore(blob), journal.work()) == (OK, OK)
    assert after.estimator.save() == before.estimator.save()
    small = CompiledJournal(build(journal_minutes=20, journal_events=16))
    assert small.restore(blob) == JournalStatus.INCOMPATIBLE


def test_the_estimators_own_calls_open_it():
    estimator = Compiled(build(), PROFILE)
    assert estimator.adopt(blob_after()) == estimator.restore(blob_after()) == Status.OK
    assert estimator.next_number == (NOW - 3 * HOUR) // STEP


def test_a_log_is_read_as_it_was_written(tmp_path):
    calls = busy_day(build().plan)
    (tmp_path / "log.csv").write_text(text := log_text(calls), "utf-16")
    assert is_event_log(text.partition("\n")[0]) and not is_event_log("number,minute_of_day,flags")
    assert [call._replace(line=0) for call in read_log(tmp_path / "log.csv")] == calls


def test_a_reboot_in_a_log_goes_back_to_its_slot():
    calls = on_time(life(3, 6), NOW)
    lost = [Call("save", id=1), *calls[60:90], Call("save", id=0), Call("restore", id=1)]
    lost += [Call("add", MIDNIGHT, 9000, Kind.VOUCH, minutes=180)]
    straight, rebooted = started(), started()
    samples = play(straight, calls).samples
    assert (play(rebooted, [*calls[:60], *lost, *calls[60:]]).samples == samples).all()
    assert rebooted.save() == straight.save()


def test_a_log_that_goes_on_from_a_save_has_no_reboot(blank):
    calls, device = on_time(life(3, 6), NOW), started()
    play(device, calls[:80])
    assert blank.restore(device.save()) == OK
    for journal in (device, blank):
        play(journal, calls[80:])
    assert blank.journal_bytes() == device.journal_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the header"),
        ("call,time,time\n", "line 1: time: the header has this column twice"),
        (HEADER + "tock,5\n", "line 2: call: must be one of start"),
        (HEADER + "start,5\n\ntick\n", "line 4: time: missing"),
        (HEADER + "add,5,1,bolus,1.5\n", "line 2: milli: must be a whole number"),
        (HEADER + "add,5,1,snack,1\n", "line 2: kind: must be one of reading_mgdl"),
        (HEADER + "tick,4294967296\n", "line 2: time: must be a whole number from 0"),
        (HEADER + "tick,5,,,,,,7\n", "line 2: 8 cells"),
        (HEADER + 'tick,"5\n', "line 2: unexpected end"),
        ("call,time,daily_insulin_u\nstart,5,40\n", "line 2: basal_u_per_hour: missing"),
    ],
)
def test_a_bad_log_names_its_line(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=f"log.csv: {message}"):
        read_log(tmp_path / "log.csv")


@pytest.mark.parametrize("name", ["tick", "restore"])
def test_a_log_that_starts_in_the_middle_asks_for_the_state(name):
    with pytest.raises(InputError, match=r"line 2: .*--state"):
        play(CompiledJournal(build(), PROFILE), [Call(name, NOW, line=2)])
