"""What is run: each row of the tables is one method in one kind of life."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from glucofir.pyref.presets import PRESETS
from glucofir.rivals.linear.recursive import PARTS
from glucofir.simulation import SCENARIOS
from glucofir.studies.papers.dodek.methods import Generated, Hindsight, Method, Recursive
from glucofir.studies.papers.dodek.signals import SAMPLE_MINUTES

BUILDS = ("paper", "full", "pump", "cgm")
ORDERS = (2, 3, 4)
FORGETTING = 0.995
LIVES = {name: SCENARIOS[name] for name in ("paper", "drift", "outliers", "input-errors")} | {
    "regular": replace(SCENARIOS["paper"], meal_time_minutes=0, bolus_time_minutes=0)
}


@dataclass(frozen=True)
class Experiment:
    title: str
    life: str
    paper_says: str
    forgetting: float = FORGETTING
    alpha: bool = True
    beta: bool | None = None  # None leaves each preset its own


EXPERIMENTS = {
    "unregularised": Experiment(
        "No regularisation", "paper", "Fig. 9: disorganised", 1.0, alpha=False, beta=False
    ),
    "alpha": Experiment("α alone", "paper", "Fig. 10", 1.0, beta=False),
    "alpha-beta": Experiment("α and β", "paper", "Fig. 11: almost no drift", 1.0, beta=True),
    "drift-1": Experiment("Drift, λ = 1", "drift", "Fig. 21: worse than adapting", 1.0),
    "drift-0.995": Experiment("Drift, λ = 0.995", "drift", "Fig. 12: adapts"),
    "drift-0.95": Experiment("Drift, λ = 0.95", "drift", "Fig. 13: inconsistent", 0.95),
    "outliers": Experiment("Outliers", "outliers", "Fig. 15: relatively valid"),
    "input-errors": Experiment("Input errors", "input-errors", "Figs. 25, 26: slightly worse"),
}
RIVALS_IN_PAPER = {
    "arx": "Figs. 20, 22: defective insulin response",
    "armax": "Fig. 23: order 2 is insufficient",
    "box-jenkins": "Fig. 24: comparable; order 4 tends to instability",
}


@dataclass(frozen=True)
class Case:
    experiment: str  # of EXPERIMENTS, or else "population" or "regular", which take every subject
    name: str
    life: str
    method: Method


def cases() -> Iterator[Case]:
    for name, method in _population_methods().items():
        yield Case("population", name, "paper", method)
    for name in ("paper", "exact", "hindsight"):
        yield Case("regular", name, "regular", _population_methods()[name])
    for key, experiment in EXPERIMENTS.items():
        for preset in BUILDS:
            yield Case(key, preset, experiment.life, build_in(experiment, preset))
    for kind in PARTS:
        for order in ORDERS:
            yield Case(
                "drift-0.995", f"{kind}-{order}", "drift", Recursive(kind, order, FORGETTING)
            )


def generated(preset: str, **settings: Any) -> Generated:
    return Generated(preset, tuple(settings.items()))


def build_in(experiment: Experiment, preset: str) -> Generated:
    """A preset with the experiment's memory in time, whatever its step."""
    own = PRESETS[preset]
    settings: dict[str, Any] = {
        "forgetting": experiment.forgetting ** (own["step_minutes"] / SAMPLE_MINUTES),
        "alpha": own["alpha"] if experiment.alpha else 0,
    }
    if experiment.beta is not None:
        settings["beta"] = (own["beta"] or PRESETS["paper"]["beta"]) if experiment.beta else 0
    if own["P"] is not None and experiment.forgetting < FORGETTING:
        settings["dtype"] = "float64"  # in float32 the cyclic ridge would fade away
    return generated(preset, **settings)


def _population_methods() -> dict[str, Method]:
    cascade = {"P": None, "basis": PRESETS["pump"]["basis"], "whitener": False, "iterations": 4}
    return {
        "paper": generated("paper"),
        "paper-no-beta": generated("paper", beta=0),
        "paper-damped": generated("paper", ridge=300, alpha=0.1, beta=0.01),
        "exact": generated("paper", correlations="exact"),
        "basis": generated("paper", correlations="exact", **cascade),
        "full": generated("full"),
        "pump": generated("pump"),
        "pump-lagged": generated("pump", P=6),
        "cgm": generated("cgm"),
        "paper-prior": Generated("paper", learns=False),
        "pump-prior": Generated("pump", learns=False),
        "hindsight": Hindsight(),
        "hindsight-timed": Hindsight(timed=True),
    }
