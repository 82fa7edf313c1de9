"""The parts of an evaluation, and who is judged in each."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial

from glucofir.base.errors import InputError
from glucofir.base.progress import progress
from glucofir.pyref.config import Config
from glucofir.records.record import Record
from glucofir.simulation import Population, Simulated, population, simulate
from glucofir.studies.evaluation import pace, real_people, robustness, untreated
from glucofir.studies.evaluation.known_truth import Scores, judge_patients, judge_readouts
from glucofir.studies.evaluation.real_people import is_well_logged, judge_person, pooled
from glucofir.studies.evaluation.tracking import changed_lives, judge_tracking
from glucofir.studies.evaluation.weak_insulin import judge_weakness

SIMULATED_PARTS = ("sensitivity", "drop", "careless", "tracking", "faults", "untreated", "pace")
PARTS = (*SIMULATED_PARTS, *real_people.PARTS)
# These run only when named: two compile more builds, and `drop` is `sensitivity` in brief.
ASKED_FOR = ("steps", "pace", "drop")
# The population and the life of each column. Each takes the next seed.
WORLDS = {
    "open_loop": ("varied", "ordinary"),
    "closed_loop": ("varied", "closed-loop"),
    "hovorka_open_loop": ("hovorka", "ordinary"),
    "hovorka_closed_loop": ("hovorka", "closed-loop"),
}
CARELESS_LIVES = {"ordinary": "careless", "closed-loop": "careless-closed-loop"}
TRACKED_SHARE = 4  # one patient in this many; their lives are long, and lived three times
FAULTED_SHARE = 5  # each is identified once for every fault
BRANCHED_SHARE = 10  # each is forecast at every step

Judge = Callable[[Sequence[Simulated], Config], Scores]
Columns = dict[str, Scores]
Judged = dict[str, Columns]  # of one configuration, by table


def judge_simulated(
    configs: Sequence[Config], patients: int, seed: int, parts: Collection[str]
) -> list[Judged]:
    """Every configuration meets the same patients."""

    def some(share: int) -> Population:
        return population("varied", math.ceil(patients / share), seed)

    tables = ("simulated", *SIMULATED_PARTS[1:])
    judged: list[Judged] = [{table: {} for table in tables} for _ in configs]
    if "pace" in parts:
        runs = simulate(some(BRANCHED_SHARE), pace.LIFE, seed, pace.DAYS, truth=False)
        for config, found in zip(configs, judged, strict=True):
            found["pace"]["open_loop"] = pace.judge_pace(runs, config, seed)
    pairs = [(config, found) for config, found in zip(configs, judged, strict=True) if config.doses]
    if not pairs:
        return judged

    def with_truth(kind: str, life: str, own_seed: int, judge: Judge) -> list[Scores]:
        runs = simulate(population(kind, patients, own_seed), life, own_seed)
        return [judge(runs, config) for config, _ in pairs]

    def branched(kind: str, life: str, own_seed: int) -> list[Scores]:
        people = population(kind, math.ceil(patients / BRANCHED_SHARE), own_seed)
        runs = simulate(people, life, own_seed, untreated.DAYS, truth=False, untreated=True)
        return [untreated.judge_untreated(runs, config) for config, _ in pairs]

    def careless(kind: str, life: str, own_seed: int) -> list[Scores]:
        """The same people live the same lives, and only their logs differ."""
        world = (kind, CARELESS_LIVES[life], own_seed)
        both = zip(with_truth(*world, judge_readouts), branched(*world), strict=True)
        return [readouts | course for readouts, course in both]

    in_each_world: list[tuple[str, str, Callable[[str, str, int], list[Scores]]]] = [
        ("untreated", "untreated", branched),
        ("sensitivity", "simulated", partial(with_truth, judge=judge_patients)),
        ("drop", "drop", partial(with_truth, judge=judge_readouts)),
        ("careless", "careless", careless),
    ]
    for part, table, judge in in_each_world:
        if part in parts:
            for own_seed, name in progress(list(enumerate(WORLDS, seed)), "loops"):
                for (_, found), scores in zip(pairs, judge(*WORLDS[name], own_seed), strict=True):
                    found[table][name] = scores
    if "tracking" in parts:
        lives = changed_lives(some(TRACKED_SHARE), seed)
        for config, found in pairs:
            found["tracking"]["open_loop"] = judge_tracking(lives, config)
    if "faults" in parts:
        runs = simulate(some(FAULTED_SHARE), "ordinary", seed, robustness.DAYS)
        for config, found in pairs:
            found["faults"] = robustness.judge_faults(runs, config)
    return judged


def scored_among(records: Sequence[Record], parts: Collection[str]) -> list[int]:
    """A forecast can be scored on any record."""
    if not set(parts) & set(real_people.PARTS) <= set(real_people.OF_DOSES):
        return list(range(len(records)))
    if not (scored := [index for index, record in enumerate(records) if is_well_logged(record)]):
        raise InputError("no record has over three days, with two meals and two boluses a day")
    return scored


def judge_records(
    records: Sequence[Record], configs: dict[int, Config], parts: Collection[str]
) -> Columns:
    """`configs` has one for each index that is scored.

    The halves are by position, so that one can be kept out of tuning.
    """
    people = {
        index: judge_person(records[index], configs[index], parts)
        for index in progress(sorted(configs), "people")
    }
    groups = {
        "all": list(people.values()),
        "odd_half": [person for index, person in people.items() if index % 2 == 0],
        "even_half": [person for index, person in people.items() if index % 2 == 1],
    }
    logged = [person for person in groups["all"] if is_well_logged(person.result.record)]
    groups["well_logged"] = logged if len(logged) < len(people) else []
    columns = {name: pooled(group, parts) for name, group in groups.items() if group}
    if "weakness" in parts:
        results = [person.result for person in logged if person.result.config.doses]
        columns["all"] |= judge_weakness(results)
    return columns
