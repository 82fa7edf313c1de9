import functools

import pytest
from support import need

from glucofir import configure
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.identification.profile import choose_start
from glucofir.identification.samples import to_samples
from glucofir.pyref.plan import Plan
from glucofir.simulation import population, simulate


@functools.cache
def build_of(preset, **keys):
    return build_for(configure(preset, **keys))


class Person:
    """A simulated patient's samples, and builds that have taken some of them."""

    def __init__(self, run):
        self.run, self.profile = run, choose_start(run.record, {}).profile
        self.samples = self.samples_for(configure("pump"))

    def samples_for(self, config):
        return to_samples(self.run.record, Plan(config), self.profile, first=0)

    def after(self, samples, preset="pump", **keys):
        engine = Compiled(build_of(preset, **keys), self.profile)
        engine.trace(samples, [])
        return engine

    def calm_row(self, after):
        """The next row in the small hours that has two hours of readings on each side."""
        samples = self.samples
        return next(
            row
            for row in range(after, len(samples))
            if samples["minute_of_day"][row] == 180
            and not samples["flags"][row - 24 : row + 24].any()
        )


@pytest.fixture(scope="session")
def people():
    need("cc")
    return [Person(run) for run in simulate(population("varied", 8, 11), "ordinary", 11, 21)]


@pytest.fixture(scope="session")
def person(people):
    return people[0]
