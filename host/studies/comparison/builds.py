"""Our own builds in a comparison. A trained one is scored on people whom it never saw."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from glucofir.identification.hindsight import record_mark
from glucofir.pyref.config import Config
from glucofir.records.record import Record
from glucofir.rivals.ours import Ours
from glucofir.studies.evaluation.folds import Folds, honest_folds


class Build(NamedTuple):
    method: Ours
    folds: Folds

    @property
    def facts(self) -> dict[str, Any]:
        seen = [record.name for record in self.folds.flattered]
        trained = self.method.config.has("model")
        return {"folds": self.folds.count, "seen_in_training": seen} if trained else {}

    @property
    def caveat(self) -> str:
        if people := len(self.folds.retrained):
            return f"is trained anew for {people} of them, in {self.folds.count} folds"
        seen = len(self.folds.flattered)
        return f"is flattered: it was trained on {seen} of them" if seen else ""


def builds_for(
    configs: Mapping[str, Config], records: Sequence[Record], folds: int | None
) -> dict[str, Build]:
    if folds is None and len(set(map(record_mark, records))) < 2:
        folds = 0  # there is nobody else to train on, and the caveat says so
    found = honest_folds(list(configs.values()), records, range(len(records)), folds)
    return {
        name: Build(Ours(config, {records[i]: c for i, c in each.configs.items()}), each)
        for (name, config), each in zip(configs.items(), found, strict=True)
    }
