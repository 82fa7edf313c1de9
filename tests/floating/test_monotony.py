"""What the forecast promises by construction, from the states of simulated and real people."""

import functools

import numpy as np
import pytest
from support import THOROUGH, need, shared

from glucofir import configure, read_record
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.identification.hindsight import causal_basal
from glucofir.identification.profile import choose_start
from glucofir.identification.samples import to_samples
from glucofir.pyref.api.crossing import THRESHOLDS_MMOL, Crossing, Side
from glucofir.pyref.interface import FORECAST_MINUTES, MGDL_PER_MMOL, Dose, Flag, Status
from glucofir.records.grid.regrid import regrid
from glucofir.simulation import population, simulate

pytestmark = pytest.mark.slow
CURVES = ("glucose_mmol", "low_mmol", "high_mmol", "untreated_mmol", "untreated_low_mmol")
LOW = 70 / MGDL_PER_MMOL
BUILDS = {
    "pump": {},
    "cgm": {"preset": "cgm"},
    "tiny": {"preset": "tiny"},
    "long steps": {"step_minutes": 15, "stages": 7},
}
MOMENTS = 40 if THOROUGH else 3  # of each person


@functools.cache
def records_of(source):
    if source == "simulated":
        return [run.record for run in simulate(population("varied", 4, 5), "careless", 5, 10)]
    paths = sorted(shared("data/real").glob("*_*.csv"))
    return [causal_basal(read_record(path)) for path in (paths if THOROUGH else paths[::6])]


class Moment:
    """A person's state two hours before some sample, and the samples from there to that one."""

    def __init__(self, engine, samples, profile):
        self.engine, self.samples, self.profile = engine, samples, profile
        self.before = engine.state_bytes()

    def after(self, samples=None):
        self.engine.load_state_bytes(self.before)
        self.engine.trace(self.samples if samples is None else samples, [])
        return self.engine


@functools.cache
def build_of(name):
    need("cc")
    return build_for(configure(**BUILDS[name]))


def moments_of(source, name, random):
    build = build_of(name)
    step = build.plan.config.step_minutes
    for record in records_of(source):
        profile = choose_start(record, {}).profile
        samples = to_samples(regrid(record, step), build.plan, profile, first=0)
        engine, done, recent = Compiled(build, profile), 0, 120 // step + 1
        for row in np.sort(random.integers(0, len(samples) - recent, MOMENTS)):
            engine.trace(samples[done:row], [])
            moment, done = Moment(engine, samples[row : row + recent].copy(), profile), row
            moment.samples["flags"][recent - random.integers(0, 30 // step + 1) :] |= 1  # it ages
            if moment.after().forecast()[0] == Status.OK:
                yield moment
            engine.load_state_bytes(moment.before)


@pytest.fixture(
    params=[
        ("real", "pump"),
        ("simulated", "pump"),
        ("simulated", "cgm"),
        ("real", "long steps"),
        ("simulated", "tiny"),
        ("real", "tiny"),
    ],
    ids="-".join,
)
def moments(request):
    def counted():
        count = 0
        for count, moment in enumerate(moments_of(*request.param, np.random.default_rng(1)), 1):  # noqa: B007
            yield moment
        assert count >= 8

    return counted()


@pytest.fixture
def random():
    return np.random.default_rng(2)


def any_doses(random):
    return [
        Dose(random.integers(0, 300), random.uniform(-1, 3), random.choice([0, 10, 60]))
        for _ in range(random.integers(0, 4))
    ]


def any_crossing(random, side):
    return Crossing(side, random.integers(20, 421), random.uniform(*THRESHOLDS_MMOL[side]))


def risk(engine, crossing, doses=()):
    status, probability = engine.risk(crossing, doses)
    assert status == Status.OK and 0 < probability < 1
    return probability


def what_insulin_lowers(engine, crossings, doses):
    ahead = engine.forecast(doses)[1]
    risks = [(1 if c.side == Side.ABOVE else -1) * risk(engine, c, doses) for c in crossings]
    return np.concatenate([*(ahead[name] for name in CURVES), [-ahead["low_risk"]], risks])


def test_a_planned_bolus_raises_no_curve_and_lowers_no_risk_of_a_low(moments, random):
    for moment in moments:
        engine, others = moment.after(), any_doses(random)
        crossings = [any_crossing(random, side) for side in (*Side, *Side)]
        ahead = random.choice([0, random.integers(0, 120), random.integers(0, 420)])
        found = [
            what_insulin_lowers(engine, crossings, [*others, Dose(ahead, units)])
            for units in (-2, 0, 1e-4, 0.05, 1, 5, 20, 100)
        ]
        assert np.all(np.diff(found, axis=0) <= 0)
        assert np.array_equal(found[1], what_insulin_lowers(engine, crossings, others))


def test_nor_does_a_bolus_of_the_last_two_hours_with_the_same_readings(moments, random):
    for moment in moments:
        crossings, others = (
            [any_crossing(random, side) for side in (*Side, *Side)],
            any_doses(random),
        )
        known = np.flatnonzero(moment.samples["flags"] & Flag.NO_INSULIN == 0)
        for row in {*known[:1], *known[-1:], *random.permutation(known)[:2]}:
            found = []
            for units in (0, 0.05, 1, 10, 40):
                dosed = moment.samples.copy()
                dosed["insulin_u"][row] += units
                found.append(what_insulin_lowers(moment.after(dosed), crossings, others))
            assert np.max(np.diff(found, axis=0)) <= 0


def test_a_risk_grows_with_its_window_and_as_its_threshold_nears(moments, random):
    for moment in moments:
        engine, doses = moment.after(), any_doses(random)
        for side in Side:
            asked = any_crossing(random, side)
            minutes = np.sort([20, 30, 31, 120, 121, 420, *random.integers(20, 421, 12)])
            levels = np.linspace(*THRESHOLDS_MMOL[side], 12)[:: 1 if side == Side.BELOW else -1]
            for varied in (
                [asked._replace(minutes=each) for each in minutes],
                [asked._replace(threshold_mmol=each) for each in levels],
            ):
                assert np.all(np.diff([risk(engine, each, doses) for each in varied]) >= 0)


def test_risks_agree_with_the_band_and_low_risk_is_one_of_them(moments, random):
    for moment in moments:
        engine = moment.after()
        for units in (0, 3, 10):
            doses = [Dose(0, units)]
            ahead = engine.forecast(doses)[1]
            assert ahead["low_risk"] == risk(engine, Crossing(Side.BELOW, 30, LOW), doses)
            for h, minutes in enumerate(FORECAST_MINUTES):
                edges = np.array([ahead[name][h] for name in CURVES[:3]])[[1, 0, 2]]
                for side, order in ((Side.BELOW, 1), (Side.ABOVE, -1)):
                    level = random.uniform(*THRESHOLDS_MMOL[side])
                    past = np.sum(order * (level - edges) > 0)
                    least = (0, 0.05, 0.5, 0.95)[past]
                    assert risk(engine, Crossing(side, minutes, level), doses) >= least


def test_half_a_days_insulin_at_a_steady_90_is_a_likely_low(moments, random):
    """The rare exceptions have learned a very weak response to insulin."""
    risks = []
    for moment in moments:
        steady = moment.samples.copy()
        step_hours = moment.engine.plan.config.step_minutes / 60
        steady["glucose_mmol"] = (90 + np.arange(len(steady)) % 2) / MGDL_PER_MMOL
        steady["insulin_u"] = moment.profile.basal_u_per_hour * step_hours
        steady["carbs_g"] = steady["flags"] = 0
        half = [Dose(0, min(moment.profile.daily_insulin_u / 2, 100))]
        risks.append(risk(moment.after(steady), Crossing(Side.BELOW, 120, LOW), half))
    assert np.mean(np.array(risks) < 0.8) < 0.002
    assert min(risks) > 0.6
