"""Scoring a trained model only on people whom it never saw."""

from collections.abc import Sequence
from dataclasses import dataclass

from glucofir.base.errors import InputError
from glucofir.base.progress import progress
from glucofir.identification.hindsight import record_mark, was_trained_on
from glucofir.pyref.config import Config
from glucofir.records.record import Record

DEFAULT_FOLDS = 4


def fold_configs(
    config: Config, records: Sequence[Record], scored: Sequence[int], folds: int
) -> dict[int, Config]:
    """For each scored index, `config` with a model trained on the records outside its fold.

    Folds go by person, so a record that is given twice is on one side only.
    """
    from glucofir.training.models.fitting import fit_model
    from glucofir.training.models.lessons import lessons_of

    marks = list(map(record_mark, records))
    if len(set(marks)) < 2:
        cause = "folds need two people or more; --folds 0 scores the model as it is"
        raise InputError(f"{records[0].name}: {cause}")
    people = list(dict.fromkeys(marks[index] for index in scored))
    lessons = lessons_of(records, config.prior)
    configs: dict[int, Config] = {}
    for fold in progress(range(min(folds, len(people))), "folds"):
        left_out = people[fold::folds]
        taught = [each for each, mark in zip(lessons, marks, strict=True) if mark not in left_out]
        trained = config.changed(model=fit_model(taught))
        configs |= {index: trained for index in scored if marks[index] in left_out}
    return configs


@dataclass(frozen=True)
class Folds:
    count: int  # 0 if the model is scored as it is
    configs: dict[int, Config]  # for each scored index
    retrained: list[Record]  # scored by a model that was trained anew
    flattered: list[Record]  # scored by a model that saw them


def honest_folds(
    configs: Sequence[Config], records: Sequence[Record], scored: Sequence[int], folds: int | None
) -> list[Folds]:
    """A count of `folds` is for everyone; by default they are only for those whom a model saw.

    Configurations with the same model share its training.
    """
    found: list[Folds] = []
    trained: dict[str, dict[int, Config]] = {}
    for config in configs:
        seen = [index for index in scored if was_trained_on(config, records[index])]
        count = DEFAULT_FOLDS if folds is None else folds
        anew = seen if folds is None else scored if folds and config.has("model") else []
        chosen = dict.fromkeys(scored, config)
        if anew:
            if (model := config.model.to_json()) not in trained:
                trained[model] = fold_configs(config, records, anew, count)
            chosen |= {i: config.changed(model=trained[model][i].model) for i in anew}
        retrained, flattered = ([records[i] for i in each] for each in (anew, [] if anew else seen))
        found.append(Folds(count if anew else 0, chosen, retrained, flattered))
    return found
