"""Seeded: late events, edits, deletions, slices of work and power cuts leave no trace."""

import random

import pytest
from assurance.programs import FOR_DEVICES, THOROUGH
from journal.devices import (
    DEVICE_PRESETS,
    HOUR,
    MIDNIGHT,
    OK,
    PROFILE,
    STEP,
    WINDOW,
    build,
    life,
    on_time,
    plain_run,
    started,
    vouch,
)
from support import WITH_DOSES

from glucofir.codegen.journal.compiled import CompiledJournal
from glucofir.codegen.journal.equivalence import transcribe, verify_journal
from glucofir.codegen.journal.scripts import busy_day
from glucofir.pyref.journal.events import UNSEEN, Event, JournalStatus, Kind
from glucofir.pyref.journal.log import Call
from glucofir.pyref.journal.playing import play

HOURS = 12
END = MIDNIGHT + HOURS * HOUR + WINDOW


def muddled(events, chance):
    """When each call is made, its name and its event. In the end they say what `events` say."""
    calls = []
    for event in events:
        first, second = sorted(event.time + chance.randrange(WINDOW - STEP) for _ in range(2))
        way = chance.randrange(8)
        if way == 0:  # entered at another time, and with no amount
            wrong = event._replace(time=chance.randint(event.time, first))
            wrong = wrong._replace(milli=0) if event.kind > Kind.READING_MMOL else wrong
            calls += [(first, "add", wrong), (second, "edit", event)]
        elif way == 1:  # beside something that never happened
            kind = chance.choice((Kind.SUSPEND, Kind.CANCEL_BOLUS, Kind.BASAL, Kind.NEW_SENSOR))
            ghost = Event(event.id + 10**6, event.time, kind)
            calls += [(first, "add", event), (first, "add", ghost), (second, "delete", ghost)]
        else:
            calls += [(event.time if way > 4 else first, "add", event)]
    calls += [(time, "tick", None) for time in range(MIDNIGHT + STEP, END + 1, STEP)]
    return sorted(calls, key=lambda call: call[0])


def lasting_part(journal):
    """The settled copy and the entries, but for those that tell of a reset."""
    entries = [each for each in journal.book.entries if each.kind not in (UNSEEN, Kind.VOUCH)]
    return journal.save()[: journal.sizes.plan.saved_bytes], entries


def live_through(preset, calls, chance):
    """A power cut loses all since the last save, and those calls are then made again."""
    made, journal = build(preset), started(preset)
    saved, saved_at, index, cuts = journal.save(), 0, 0, 0
    while index < len(calls):
        time, name, event = calls[index]
        argument = time if name == "tick" else event.id if name == "delete" else event
        assert getattr(journal, name)(argument) == OK, calls[index]
        index += 1
        if chance.random() < 0.1:
            assert journal.hurry() == OK
        if chance.random() < 0.5:
            assert journal.work(chance.choice((0, 1, 2, 3, 50))) in (OK, JournalStatus.BUSY)
        if chance.random() < 0.05:
            saved, saved_at = journal.save(), index
        elif chance.random() < 0.01:
            journal, index, cuts = CompiledJournal(made), saved_at, cuts + 1
            assert journal.restore(saved) == OK
            now = journal.time()
            assert journal.add(vouch(now, now + STEP, 10**7 + cuts)) == OK
    return journal, cuts


@pytest.mark.parametrize("preset", DEVICE_PRESETS)
@pytest.mark.slow
def test_any_order_gives_the_bits_of_an_on_time_run(preset):
    all_cuts = 0
    for seed in range(60 if THOROUGH else 3):
        events, chance = life(seed, HOURS), random.Random(seed)
        punctual = started(preset)
        played = play(punctual, on_time(events, END))
        assert played.refused == []

        journal, cuts = live_through(preset, muddled(events, chance), chance)
        all_cuts += cuts
        assert journal.work() == OK
        assert lasting_part(journal) == lasting_part(punctual)
        for each in (journal, punctual):
            assert (each.hurry(), each.work()) == (OK, OK)
        assert journal.estimator.state_bytes() == punctual.estimator.state_bytes()
    assert all_cuts > 5


@pytest.mark.parametrize("preset", DEVICE_PRESETS)
@pytest.mark.slow
def test_the_state_is_that_of_a_plain_run_through_the_samples(preset):
    journal = started(preset)
    samples = play(journal, on_time(life(1, HOURS), END)).samples
    assert samples["number"].tolist() == list(range(MIDNIGHT // STEP, END // STEP))
    assert journal.estimator.state_bytes() == plain_run(build(preset), samples)


@pytest.mark.parametrize("preset", WITH_DOSES if THOROUGH else ["cgm", "full"])
@pytest.mark.slow
def test_the_c_equals_the_reference_after_every_call(preset):
    settings = {} if preset in FOR_DEVICES else {"Mu": 8, "Md": 6, "P": 9}
    if preset != "cgm":  # the reference is slow, and the window is the same in any method
        settings |= {"guard": True, "journal_minutes": 180 if THOROUGH else 20}
    made = build(preset, **settings)
    turns = transcribe(made.plan, PROFILE, busy_day(made.plan))
    result = verify_journal(made, PROFILE, turns)
    assert (result.mismatches, result.first_mismatch) == (0, None)
    assert {turn.status.name for turn in turns} >= {"BUSY", "CLOCK_JUMP", "TOO_LATE", "REPEATED"}


@pytest.mark.parametrize(
    "settings",
    [
        {"journal_minutes": 20, "journal_events": 16},
        {"journal_minutes": 0, "dtype": "float64"},
        {"journal_minutes": 100, "step_minutes": 15, "prefix": "Fir", "guard": True},
    ],
    ids=str,
)
@pytest.mark.slow
def test_they_agree_on_hostile_calls_too(settings):
    made, chance, now = build(**settings), random.Random(5), 40
    calls = [Call("tick", 5), Call("start", now)]
    for _ in range(4000 if THOROUGH else 400):
        time = (
            now + chance.choice((0, -1, 70, 290, -200, -310, -1000, -7000, 1801, 9000, 2**31))
        ) % 2**32
        name = chance.choice((*["add"] * 14, "edit", "edit", "delete", "tick", "tick", "hurry"))
        milli = chance.choice((0, 0, 0, 1000, 9000, 20_000, 100_000, 500_000, -1, -(2**31)))
        minutes = chance.choice((0, 0, 0, 0, 9, 4095, 4096))
        calls.append(Call(name, time, chance.randrange(60), chance.randrange(19), milli, minutes))
        if chance.random() < 0.1:
            now = (now + chance.randrange(900)) % 2**32
            calls.append(Call("tick", now))
        if chance.random() < 0.015:
            now = chance.choice((0, 2**32 - 500, (now + 4000) % 2**32, MIDNIGHT))
            elapsed = chance.choice((0, 170, 4000, 10**6, 2**31 - 1))
            calls += [Call("confirm", now, elapsed=2**31), Call("confirm", now, elapsed=elapsed)]
            calls += [Call("restore")]
    result = verify_journal(made, PROFILE, transcribe(made.plan, PROFILE, calls))
    assert (result.mismatches, result.first_mismatch) == (0, None)
