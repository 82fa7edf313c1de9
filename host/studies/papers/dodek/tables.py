"""The study as Markdown tables, and as JSON."""

from dataclasses import asdict
from typing import Any

import numpy as np

from glucofir.base.markdown import markdown_table
from glucofir.studies.papers.dodek.experiments import EXPERIMENTS, RIVALS_IN_PAPER
from glucofir.studies.papers.dodek.methods import Generated, Recursive
from glucofir.studies.papers.dodek.stated import PUBLISHED
from glucofir.studies.papers.dodek.study import Row, Study

LARGEST_SHOWN = 1000
COLUMNS = {
    "q_final": "Q, final",
    "q_online": "Q, online",
    "ahead_mmol": "5 h ahead",
    "insulin_error": "Insulin error",
    "carb_error": "Carb error",
    "jitter": "Jitter",
}
SHARES = {"insulin_error": 1, "carb_error": 1, "jitter": 2}  # shown in percent, to these decimals
NAMES = {
    "paper-no-beta": "`paper`, β = 0",
    "paper-damped": "`paper`, damped",
    "exact": "`paper`, exact correlations",
    "basis": "`paper`, exact and in the basis",
    "pump-lagged": "`pump`, P = 6",
    "paper-prior": "`paper`'s prior alone",
    "pump-prior": "`pump`'s prior alone",
    "hindsight": "Best fixed taps",
    "hindsight-timed": "Best fixed taps, doses timed to 5 min",
}
KINDS = {"arx": "ARX", "armax": "ARMAX", "box-jenkins": "Box-Jenkins"}
LEGEND = (
    "Medians over subjects. Q is (84) in (mmol/L)², with the final estimate or with each sample's "
    "own.\n5 h ahead is an RMS error in mmol/L. Errors are against the true responses. Jitter is "
    "the RMS\nchange of the insulin gain in 20 minutes."
)


def tables(study: Study) -> dict[str, str]:
    """By title."""
    return {
        "Two schedules of our own": _headline(study),
        "The population": _population(study),
        "The experiments": _experiments(study),
        "The rivals": _rivals(study),
    }


def document(study: Study) -> str:
    size = study.size
    head = (
        f"{size.subjects} subjects of seed {study.seed} for {size.days} days, and the first "
        f"{size.experiment_subjects} in the experiments.\n{LEGEND}\n"
    )
    return "\n".join([head, *(f"## {title}\n\n{text}\n" for title, text in tables(study).items())])


def facts(study: Study) -> dict[str, Any]:
    rows = [_row_facts(row) for row in study.rows.values()]
    run = {"seed": study.seed, **asdict(study.size)}
    return {**run, "published": PUBLISHED, "rows": rows}


def _row_facts(row: Row) -> dict[str, Any]:
    case, figures = row.case, row.outcomes[0].figures
    return {
        "experiment": case.experiment,
        "method": case.name,
        "config": case.method.config.as_dict() if isinstance(case.method, Generated) else None,
        "broke_down": row.broke_down,
        "median": {key: row.median(key) for key in figures},
        "subjects": {key: row.values(key) for key in figures},
    }


def label(row: Row) -> str:
    method = row.case.method
    if isinstance(method, Recursive):
        return f"{KINDS[method.kind]}, order {method.order}"
    return NAMES.get(row.case.name, f"`{row.case.name}`")


def _headline(study: Study) -> str:
    def both(
        title: str, theirs: object, name: str, figure: str, pool: Any, digits: int
    ) -> list[str]:
        rows = (study.rows[life, name] for life in ("population", "regular"))
        return [title, str(theirs), *(_number(pool(row.values(figure)), digits) for row in rows)]

    def variance(values: Any) -> Any:
        return np.var(values, ddof=1)

    body = [
        both("Mean Q, final", PUBLISHED["mean_q"], "paper", "q_final", np.mean, 4),
        both("Variance of Q, final", PUBLISHED["variance_q"], "paper", "q_final", variance, 4),
        both("Mean Q, online", "", "paper", "q_online", np.mean, 4),
        both("Mean Q, final, exact correlations", "", "exact", "q_final", np.mean, 4),
        both("Mean Q of the best fixed taps", "", "hindsight", "q_final", np.mean, 4),
    ]
    for name in ("insulin", "carb"):
        theirs, key = f"about {PUBLISHED[f'{name}_peak']}", f"{name}_peak_minutes"
        body.append(both(f"{name.title()} peak (min)", theirs, "paper", key, np.median, 0))
        body.append(both(f"True {name} peak (min)", "", "paper", f"true_{key}", np.median, 0))
    return markdown_table(["", "The paper", "`paper`", "`paper`, regular meals"], body, 1)


def _population(study: Study) -> str:
    rows = [row for (experiment, _), row in study.rows.items() if experiment == "population"]
    return markdown_table(["Method", *COLUMNS.values()], [[_name(r), *_cells(r)] for r in rows], 1)


def _experiments(study: Study) -> str:
    body = []
    for (key, name), row in study.rows.items():
        if key in EXPERIMENTS and isinstance(row.case.method, Generated):
            about = f"{EXPERIMENTS[key].title} ({EXPERIMENTS[key].paper_says})"
            body.append([about if name == "paper" else "", _name(row), *_cells(row)])
    return markdown_table(["Experiment (the paper's finding)", "Build", *COLUMNS.values()], body, 2)


def _rivals(study: Study) -> str:
    body, told = [], set()
    for row in study.rows.values():
        if isinstance(method := row.case.method, Recursive):
            finding = "" if method.kind in told else RIVALS_IN_PAPER[method.kind]
            told.add(method.kind)
            body.append([finding, _name(row), *_cells(row)])
    return markdown_table(["The paper's finding", "Model", *COLUMNS.values()], body, 2)


def _name(row: Row) -> str:
    failures = f" ({row.broke_down} of {len(row.outcomes)} broke down)" if row.broke_down else ""
    return label(row) + failures


def _cells(row: Row) -> list[str]:
    return [
        _number(100 * row.median(key), SHARES[key]) + "%"
        if key in SHARES
        else _number(row.median(key), 3)
        for key in COLUMNS
    ]


def _number(value: float, digits: int) -> str:
    return f"{value:.{digits}f}" if value < LARGEST_SHOWN else f">{LARGEST_SHOWN}"
