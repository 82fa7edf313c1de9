import pytest

from glucofir.simulation import population, simulate
from glucofir.studies.evaluation.robustness import DAYS


@pytest.fixture(scope="session")
def patient():
    return simulate(population("varied", 1, 11), "ordinary", 11, DAYS, untreated=True)[0]
