import numpy as np
import pytest

from glucofir.codegen.build import build_for
from glucofir.pyref.config import resolve
from glucofir.pyref.fixed.plan import in_float64
from glucofir.pyref.interface import Flag
from glucofir.studies.endurance import months


@pytest.fixture(scope="session")
def tiny():
    return build_for(resolve("tiny"))


@pytest.fixture(scope="session")
def exact():
    """The same method in float64."""
    return build_for(in_float64(resolve("tiny")))


@pytest.fixture
def month(tiny):
    """Of a person whose profile is the endurance study's."""
    return next(months("ordinary", 1, 5, seed=3)).astype(tiny.plan.sample_dtype)


@pytest.fixture
def rough(month):
    """The same, with every flag, and with gaps of every length."""
    random = np.random.default_rng(5)
    for flag in Flag:
        share = 0.05 if flag == Flag.NO_GLUCOSE else 0.001
        month["flags"] |= (flag.value * (random.random(len(month)) < share)).astype(np.uint16)
    kept = np.ones(len(month), bool)
    for start, length in zip(range(150, len(month), 400), [1, 2, 3, 4, 30, 200] * 4, strict=False):
        kept[start : start + length] = False
    return month[kept]
