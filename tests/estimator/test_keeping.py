"""No preset drops a dose that it was told of, or loses what it has learned."""

import functools
from dataclasses import asdict, replace

import numpy as np
import pytest
from support import THOROUGH, need

from glucofir import Estimator, configure
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import MGDL_PER_MMOL, Dose, Doubt, Flag, Pause, Profile, Status
from glucofir.studies.endurance import PROFILE, months

pytestmark = pytest.mark.slow

PRESETS = ("pump", "cgm", "tiny")
HOUR, DAY, YEAR = 12, 288, 365 * 288
LEARNED = 19 * DAY
ROUNDS = 2000 if THOROUGH else 100
SIZES = ("peak_drop_mmol_per_u", "peak_rise_mmol_per_g", "balance_g_per_u")
BASAL_U = PROFILE.basal_u_per_hour / HOUR


@functools.cache
def lived(preset, daily_insulin_u=PROFILE.daily_insulin_u, **settings):
    """A build, its state after 19 days, and the samples that follow."""
    need("cc")
    build = build_for(resolve(preset, **settings))
    samples = next(months("ordinary", 1, 5, seed=4)).astype(build.plan.sample_dtype)
    engine = Compiled(build, replace(PROFILE, daily_insulin_u=daily_insulin_u))
    engine.trace(samples[:LEARNED], [])
    return build, engine.state_bytes(), samples[LEARNED:]


class Person(Compiled):
    """Goes on from those 19 days, and numbers its own samples."""

    def __init__(self, preset, **settings):
        build, state, self.samples = lived(preset, **settings)
        super().__init__(build, None)
        self.load_state_bytes(state)
        self.row = 0

    def live(self, steps=1, skipped=0, **changes):
        samples = self.samples.take(self.row + np.arange(steps), mode="wrap")
        samples["number"] = (self.next_number + skipped + np.arange(steps)) % 2**32
        for name, value in changes.items():
            samples[name] = value
        self.row += steps
        statuses, _ = self.trace(samples, [])
        assert set(statuses.tolist()) <= {Status.OK, Status.GAP}
        return self

    def set_daily_insulin(self, units):
        assert self.set_profile(replace(PROFILE, daily_insulin_u=units)) == Status.OK
        return self

    @property
    def figures(self):
        return self.summary()[1]

    @property
    def drop(self):
        return self.figures["peak_drop_mmol_per_u"]["value"]

    @property
    def outlook(self):
        return self.forecast()[1]

    @property
    def pauses(self):
        return self.read("learning")[1]["pauses"]


@pytest.fixture(params=PRESETS)
def preset(request):
    return request.param


def band(outlook):
    return outlook["high_mmol"] - outlook["low_mmol"]


@pytest.mark.parametrize(
    ("flag", "dose", "pause"),
    [
        (Flag.PARTIAL_INSULIN, {"insulin_u": 8}, Pause.NO_INSULIN),
        (Flag.PARTIAL_CARBS, {"carbs_g": 80}, Pause.NO_CARBS),
    ],
)
def test_the_known_part_of_a_dose_counts_in_full(preset, flag, dose, pause):
    whole, partial = Person(preset).live(**dose), Person(preset).live(flags=flag, **dose)
    none = Person(preset).live().outlook["glucose_mmol"][-1]
    assert abs(whole.outlook["glucose_mmol"][-1] - none) > 1.5
    assert partial.outlook["glucose_mmol"] == pytest.approx(whole.outlook["glucose_mmol"], abs=0.05)
    assert (partial.pauses, whole.pauses) == (pause, 0)


def test_partial_insulin_is_never_taken_for_a_suspension(preset):
    partial = Person(preset).live(2 * HOUR, flags=Flag.PARTIAL_INSULIN, insulin_u=0)
    unknown = Person(preset).live(2 * HOUR, flags=Flag.NO_INSULIN)
    suspended = Person(preset).live(2 * HOUR, insulin_u=0)
    assert partial.save() == unknown.save()
    to_come = [each.outlook["insulin_to_come_mmol"] for each in (partial, suspended)]
    assert to_come[1] > to_come[0] + 0.2


@pytest.mark.parametrize(
    "cause",
    [
        {"skipped": 1},
        *({"flags": flag} for flag in Flag if flag.name.endswith(("INSULIN", "CARBS"))),
    ],
)
def test_the_outlook_says_for_four_hours_that_doses_are_missing(preset, cause):
    doubting, sure = Person(preset).live(**cause), Person(preset)
    if "skipped" in cause:  # so that both see the same readings, the same time apart
        sure.live(flags=Flag.NO_GLUCOSE).row = 0
    sure.live()
    assert (doubting.outlook["doses_missing"], sure.outlook["doses_missing"]) == (1, 0)
    assert np.all(band(doubting.outlook) > 1.1 * band(sure.outlook))
    assert doubting.live(4 * HOUR - 1).outlook["doses_missing"]
    assert not doubting.live().outlook["doses_missing"]


@pytest.mark.parametrize("published", ["paper", "full"])
@pytest.mark.parametrize("cause", [{"number": 21}, {"insulin_u": None}, {"partial_carbs": True}])
def test_the_published_method_says_so_too(published, cause):
    estimator = Estimator(configure(published), **asdict(PROFILE))
    steps, said = 240 // estimator.config.step_minutes, []
    for row in range(40):
        usual = {"number": estimator.next_number, "glucose_mmol": 6 + row % 2, "insulin_u": 0.3}
        estimator.step(minute_of_day=row, **usual | (cause if row == 20 else {}))
        said.append(estimator.forecast().doses_missing)
    assert said == [row < steps - 1 or 20 <= row < 20 + steps for row in range(40)]


def test_a_stuck_sensor_teaches_nothing_and_gets_no_forecast(preset):
    person = Person(preset)
    drop, days = person.drop, person.figures["days"]
    assert person.live(3 * HOUR, glucose_mmol=6.66).forecast()[0] == Status.OK
    assert person.live(3 * DAY, glucose_mmol=6.66).forecast()[0] == Status.NO_READING
    assert person.pauses == Pause.SENSOR_STUCK
    assert person.drop == pytest.approx(drop, rel=0.03)
    assert person.figures["days"] < days
    assert person.live().forecast()[0] == Status.OK and not person.pauses


@pytest.mark.parametrize(("flag", "mgdl"), [(Flag.BELOW_RANGE, 50), (Flag.ABOVE_RANGE, 500)])
def test_a_reading_beyond_the_sensors_own_range_is_its_end(preset, flag, mgdl):
    flagged, given = (Person(preset, sensor_min_mgdl=50, sensor_max_mgdl=500) for _ in range(2))
    flagged.live(5 * HOUR, flags=flag, glucose_mmol=0)
    given.live(5 * HOUR, glucose_mmol=mgdl / MGDL_PER_MMOL)
    assert flagged.pauses == given.pauses == Pause.SENSOR_PINNED  # and not stuck
    assert flagged.outlook["glucose_mmol"] == pytest.approx(given.outlook["glucose_mmol"], abs=0.01)
    assert not given.live(glucose_mmol=450 / MGDL_PER_MMOL).pauses


@pytest.mark.parametrize("skipped", [255, 256, 4095, 4096, 4097, 2**16, 2**31 - 1])
def test_a_gap_ages_the_evidence_by_its_length_and_keeps_the_responses(preset, skipped):
    person, present = Person(preset), Person(preset).live(DAY)
    drop, days = person.drop, person.figures["days"]
    person.live(skipped=skipped)
    assert person.drop == pytest.approx(drop, rel=1e-3)
    assert person.figures["days"] == pytest.approx(days, rel=1e-3)

    aged = days * (1 - person.plan.config.forgetting**skipped)
    assert person.live(DAY - 1).figures["days"] == pytest.approx(
        present.figures["days"] - aged, abs=0.5
    )
    assert bool(person.figures["doubts"] & Doubt.TOO_FEW_DAYS.value) == (skipped > 20_000)
    assert all(person.figures[name]["known"] for name in SIZES)


def test_one_sample_dated_a_year_ahead_costs_no_evidence(preset):
    person, sound = Person(preset), Person(preset).live(DAY + 1)
    due = person.next_number
    assert person.live(skipped=YEAR).renumber(due + 1) == Status.OK
    assert person.figures["doubts"] == Person(preset).figures["doubts"]
    assert person.live(DAY).figures["doubts"] == sound.figures["doubts"]
    assert person.figures["days"] == pytest.approx(sound.figures["days"], abs=0.2)
    assert person.drop == pytest.approx(sound.drop, rel=0.02)


@pytest.mark.parametrize(("first", "other"), [(36, 360), (36, 2), (36, 500), (500, 2), (8, 500)])
def test_a_profile_there_and_back_keeps_everything(preset, first, other):
    person = Person(preset, daily_insulin_u=first)
    figures, outlook = person.figures, person.outlook
    assert (person.set_daily_insulin(other).drop < figures[SIZES[0]]["value"]) == (other > first)
    person.set_daily_insulin(first)
    assert (person.figures["days"], person.figures["doubts"]) == (
        figures["days"],
        figures["doubts"],
    )
    for name in SIZES:
        assert list(person.figures[name]) == pytest.approx(list(figures[name]), rel=0.01)
    assert person.outlook["glucose_mmol"] == pytest.approx(outlook["glucose_mmol"], abs=0.1)


def random_profile(random):
    daily = random.choice([2, 500, np.exp(random.uniform(np.log(2), np.log(500)))])
    return Profile(daily, random.choice([0, daily / 50, 20]), random.uniform(3, 25))


def random_flags(random, chance):
    flags = sum(flag for flag in Flag if random.random() < chance)
    return flags & ~Flag.ABOVE_RANGE if flags & Flag.BELOW_RANGE else flags


def call_at_random(random, people, longest):
    """One valid call, or a run of steps, the same for each of them."""
    kind, steps = random.integers(6), int(random.integers(1, longest + 1))
    profile, flags, number = (
        random_profile(random),
        random_flags(random, 0.1),
        random.integers(2**32),
    )
    skipped = int(2 ** random.uniform(0, 31)) - 1
    wild = {
        "glucose_mmol": random.choice([1, 2.3, 7, 22, 40], steps),
        "insulin_u": 100 * random.random(steps) ** 9,
        "carbs_g": 500 * random.random(steps) ** 9,
    }
    quiet = {"insulin_u": BASAL_U, "carbs_g": 0}
    for person in people:
        if kind == 0:
            assert person.set_profile(profile) == Status.OK
        elif kind == 1:
            assert person.renumber(number) == Status.OK
        else:
            person.live(
                steps, skipped * (kind == 2), flags=flags, **[{}, {}, quiet, wild][kind - 2]
            )


@pytest.mark.parametrize(("which", "name", "most"), [(0, "insulin_u", 100), (1, "carbs_g", 500)])
def test_every_accepted_dose_is_in_the_forecast_or_said_to_be_missing(preset, which, name, most):
    """Twins differ by one dose. What it has yet to do is set against the learned response."""
    random, compared = np.random.default_rng(which), 0
    to_come = ("insulin_to_come_mmol", "carbs_to_come_mmol")[which]
    for _ in range(ROUNDS):
        twins = dosed, other = Person(preset), Person(preset)
        call_at_random(random, twins, HOUR)
        amount, flags = most * 10 ** random.uniform(-2, 0), random_flags(random, 0.05)
        dosed.live(flags=flags, **{name: amount})
        other.live(flags=flags, **{name: 0})
        given = dosed.row
        for _ in range(random.integers(3)):
            call_at_random(random, twins, 2)
        outlook, age = dosed.outlook, dosed.row - given
        if outlook is not None and not outlook["doses_missing"]:
            response = dosed.responses()[1][which]
            due = amount * (response[age + 2 * HOUR] - response[age])
            assert 0.5 < (outlook[to_come] - other.outlook[to_come]) / due < 2
            compared += 1
    assert compared > ROUNDS / 5


@pytest.mark.parametrize("daily_insulin_u", [2, 45, 500])
def test_the_largest_planned_doses_all_count(preset, daily_insulin_u):
    person = Person(preset).set_daily_insulin(daily_insulin_u)
    falling = person.forecast([Dose(0, insulin_u=100)] * 32)[1]
    rising = person.forecast([Dose(0, carbs_g=500)] * 32)[1]
    assert (falling["glucose_mmol"][-1], rising["glucose_mmol"][-1]) == (1, 40)


def test_no_valid_calls_make_a_known_response_unknown(preset):
    random = np.random.default_rng(2)
    for _ in range(ROUNDS // 10):
        person = Person(preset)
        for _ in range(30):
            call_at_random(random, [person], 2 * DAY)
            assert all(person.figures[name]["known"] for name in SIZES)


def test_years_without_a_dose_leave_the_responses_known(preset):
    person = Person(preset)
    for _ in range(3):
        person.live(2 * DAY, skipped=YEAR, insulin_u=BASAL_U, carbs_g=0)
    assert all(person.figures[name]["known"] for name in SIZES)
    assert person.figures["doubts"] & Doubt.NO_BOLUSES.value
