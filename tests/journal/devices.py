"""What the journal's tests share: builds, and made-up lives of events."""

import random

import numpy as np

from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.codegen.journal.compiled import CompiledJournal
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import Profile
from glucofir.pyref.journal.events import Event, JournalStatus, Kind
from glucofir.pyref.journal.log import Call
from glucofir.pyref.journal.playing import play
from glucofir.pyref.journal.reference import Journal

OK = JournalStatus.OK
PROFILE = Profile(40.0, 0.9, 8.0)
MIDNIGHT = 1_767_225_600  # 2026-01-01
STEP, HOUR, DAY = 300, 3600, 86_400
WINDOW = 3 * HOUR
DEVICE_PRESETS = ("pump", "tiny")


def build(preset="cgm", **settings):
    return build_for(resolve(preset, journal=True, **settings))


def started(preset="cgm", engine="C", now=MIDNIGHT, **settings):
    made = build(preset, **settings)
    journal = CompiledJournal(made, PROFILE) if engine == "C" else Journal(made.plan, PROFILE)
    assert journal.start(now) == OK
    return journal


def events(*rows):
    """Each row is seconds after midnight, a kind, and any amount and minutes."""
    return [Event(number, MIDNIGHT + row[0], *row[1:]) for number, row in enumerate(rows)]


def vouch(since, until, number=999_999):
    return Event(number, since, Kind.VOUCH, 0, (until - since) // 60 + 1)


def life(seed, hours):
    """Every kind of event, at any second, in order of time."""
    chance, events = random.Random(seed), [(MIDNIGHT, Kind.BASAL, 900, 0)]
    makers = {
        Kind.BOLUS: lambda: (chance.randrange(6000), chance.choice((0, 0, 7, 90, 400))),
        Kind.BASAL: lambda: (chance.randrange(2000), 0),
        Kind.TEMP_RATE: lambda: (chance.randrange(4000), chance.choice((0, 3, 30, 300))),
        Kind.TEMP_FACTOR: lambda: (chance.randrange(2500), chance.choice((0, 3, 30, 300))),
        Kind.SUSPEND: lambda: (0, chance.choice((0, 2, 30))),
        Kind.CARBS: lambda: (chance.randrange(90_000), 0),
        Kind.ZONE: lambda: (250 * chance.randrange(-48, 57), 0),
        Kind.READING_MMOL: lambda: (chance.randrange(4000, 12_000), 0),
        Kind.UNKNOWN_DOSES: lambda: (0, chance.choice((0, 12))),
    }
    kinds = [*Kind, *[Kind.BOLUS, Kind.CARBS, Kind.TEMP_RATE, Kind.RESUME] * 3]
    kinds.remove(Kind.READING_MGDL)
    kinds.remove(Kind.VOUCH)
    for start in range(MIDNIGHT, MIDNIGHT + hours * HOUR, STEP):
        if chance.random() < 0.9:
            events.append((start + 200, Kind.READING_MGDL, 1000 * chance.randrange(100, 160), 0))
        if chance.random() < 0.7:
            kind = chance.choice(kinds)
            second = chance.choice((0, 200, 299, chance.randrange(STEP)))
            events.append((start + second, kind, *makers.get(kind, lambda: (0, 0))()))
    return [Event(number, *each) for number, each in enumerate(sorted(events))]


def on_time(events, until, begin=MIDNIGHT):
    """The log of a device that hears of everything as it happens."""
    ticks = [Call("tick", time) for time in range(begin + STEP, until + 1, STEP)]
    adds = [Call("add", e.time, e.id, e.kind, e.milli, e.minutes) for e in events]
    return [Call("start", begin), *sorted(ticks + adds, key=lambda call: call.time)]


def samples_of(events, until, preset="cgm", **settings):
    played = play(started(preset, **settings), on_time(events, until))
    assert played.refused == []
    return played.samples


def plain_run(made, samples):
    """The state of an estimator that has no journal."""
    estimator = Compiled(made, PROFILE)
    statuses, _ = estimator.trace(samples, [])
    assert np.isin(statuses, (0, 1)).all()
    return estimator.state_bytes()
