"""The scores as Markdown tables."""

import math
from collections.abc import Mapping
from itertools import pairwise
from string import Formatter

from glucofir.base.markdown import markdown_table
from glucofir.identification.readouts import MEANINGS
from glucofir.pyref.api.crossing import Side
from glucofir.pyref.interface import FIGURES
from glucofir.studies.evaluation.bands import AGES, LEVELS
from glucofir.studies.evaluation.faults import FAULTS, NONE
from glucofir.studies.evaluation.forecasts import HORIZONS
from glucofir.studies.evaluation.known_truth import Scores
from glucofir.studies.evaluation.low_warnings import ALARMS, CUTS, RISK_EDGES
from glucofir.studies.evaluation.pace import PACES
from glucofir.studies.evaluation.robustness import DAYS_AFTER
from glucofir.studies.evaluation.steps import STEPS
from glucofir.studies.evaluation.study import WORLDS, Columns, Judged

# Each row is a label, and a format over one column's scores.
SENSITIVITY = {
    "patients": "{patients}",
    "estimated ÷ true sensitivity, median": "{ratio:.2f}",
    "its error, median": "{error:.1%}",
    "the prior's error alone": "{prior_error:.1%}",
    "trusted": "{trusted:.0%}",
    "of those, within 30% of the truth": "{trusted_and_close:.0%}",
    "the truth lies above the 90% interval": "{above_interval:.0%}",
    "the interval's top ÷ the estimate, median": "{interval_factor:.2f}",
    "doubted for mislogged carbs": "{mislogged:.0%}",
    "doubted for an early peak; their estimate ÷ truth": "{early_peak:.0%}; {early_peak_ratio:.2f}",
}
SIMULATED = {
    **SENSITIVITY,
    "trusted, with glucose from other days": "{trusted_when_shifted:.0%}",
    **{
        f"90% interval holds the true {MEANINGS[name].label}": f"{{covered_{name}:.0%}}"
        for name in FIGURES
    },
}
DROP_IN_BRIEF = "{error:.1%}; {covered_peak_drop_mmol_per_u:.0%}"
TRACKING = {
    "30% less sensitive: the estimate's eventual move": "{less_sensitive_move:+.0%}",
    "days to make half of it": "{less_sensitive_days:.0f}",
    "30% more sensitive: the estimate's eventual move": "{more_sensitive_move:+.0%}",
    "days to make half of that": "{more_sensitive_days:.0f}",
    "the recent sensitivity's move after 2 days: less, more": (
        "{less_sensitive_recent:+.0%}, {more_sensitive_recent:+.0%}"
    ),
    "its standard deviation with no change": "{recent_wobble:.2f}",
}


def _at_each_horizon(key: str, form: str) -> str:
    return ", ".join(f"{{{key}_{minutes}:{form}}}" for minutes in HORIZONS)


def _dose_rows(dose: str, key: str) -> dict[str, str]:
    return {
        f"{dose}: median move planned, delivered, learned; mg/dL": ", ".join(
            f"{{{key}_{move}:+.0f}}" for move in ("planned", "delivered", "learned")
        ),
        f"{dose}: both move the right way": f"{{{key}_right_way:.0%}}",
        f"{dose}: alike within 10%; worst": f"{{{key}_alike:.0%}}; {{{key}_most_apart:.0%}}",
        f"{dose}: least share of the learned response": f"{{{key}_least_share:.2f}}",
    }


def _past(name: str) -> str:
    side, threshold, _ = ALARMS[name]
    return f"{'over' if side == Side.ABOVE else 'under'} {threshold}"


def _alarm_rows(name: str) -> dict[str, str]:
    def shares(key: str, by: str = "") -> str:
        return f"{{{key}_caught{by}:.1%}}; {{{key}_early{by}:.1%}}"

    past, rate = _past(name), ALARMS[name].false_alarms_a_day
    return {
        f"{past}: crossings; consensus events": f"{{{name}}}; {{{name}_events}}",
        f"{past}: crossings, at {rate:g} false alarm a day": shares(name),
        f"{past}: the same, by the level alone": shares(name, "_by_level"),
        f"{past}: consensus events": shares(f"{name}_events"),
    }


UNTREATED = {
    "RMSE, mg/dL: untreated, likely, Loop": (
        "{untreated_rmse:.1f}, {likely_rmse:.1f}, {loop_rmse:.1f}"
    ),
    "untreated ÷ Loop": "{untreated_of_loop:.3f}",
    "too high before a low by, mg/dL: the same three": (
        "{untreated_before_low:.0f}, {likely_before_low:.0f}, {loop_before_low:.0f}"
    ),
    "truth under the lower edge, at 30, 60 and 120 min": _at_each_horizon("under_edge", ".1%"),
}
PACE = {
    "simulated lows": "{pace_lows}",
    **{
        f"every {pace} min: mean notice; caught; false alarms a day": (
            f"{{pace_{pace}_notice_minutes:.1f}} min; {{pace_{pace}_caught:.0%}}; "
            f"{{pace_{pace}_false_alarms:.2f}}"
        )
        for pace in PACES
    },
}
CARELESS = {
    **SENSITIVITY,
    "untreated course: under its lower edge at 30, 60, 120 min": _at_each_horizon(
        "under_edge", ".1%"
    ),
}
WEAKNESS = {
    "a response to random doses, planted: share found": "{planted:.2f}",
    "a response to the record's own insulin, planted: share found": "{planted_on_own:.2f}",
    "people with ten lone boluses": "{lone_people}",
    "their median drop ÷ the prior's: with meals, lone": "{meal_bolus:.2f}, {lone_bolus:.2f}",
    "people whose lone boluses are the stronger": "{lone_stronger:.0%}",
}
RECORDS = {
    "people": "{people}",
    "of those, well logged": "{well_logged}",
    "both signs right": "{signs:.0%}",
    "both signs right before the bounds apply": "{signs_unbounded:.0%}",
    "a bound holds a figure": "{at_bound:.0%}",
    "doubted for an early peak": "{early_peak:.0%}",
    "doubted for mislogged carbs": "{carbs_mislogged:.0%}",
    "trusted": "{trusted:.0%}",
    "sensitivity ÷ (100 mmol/L ÷ daily insulin), median": "{of_rule:.2f}",
    "people with two fortnights": "{fortnight_people}",
    "their two sensitivities differ by, median": "{fortnight_difference:.0%}",
    "their correlation, beyond the prior": "{fortnight_correlation:.2f}",
    "their 90% intervals meet": "{fortnight_overlap:.0%}",
}
FORECASTS = {
    **{
        f"RMSE at {h} min, mg/dL: ours, ridge ARX, last value": (
            f"{{rmse_{h}:.1f}}, {{ridge_{h}:.1f}}, {{held_{h}:.1f}}"
        )
        for h in HORIZONS
    },
    "ours ÷ ridge ARX": _at_each_horizon("of_ridge", ".3f"),
    "the mean of those": "{of_ridge:.3f}",
    "ours ÷ last value": _at_each_horizon("of_held", ".3f"),
    "first day: RMSE, mg/dL": _at_each_horizon("first_day_rmse", ".1f"),
    "first day: that of the last value": _at_each_horizon("first_day_held", ".1f"),
    "first day: ours ÷ last value": _at_each_horizon("first_day_of_held", ".3f"),
    "90% band holds": _at_each_horizon("band", ".0%"),
    **{
        f"reading {side} the band, at {level} forecasts": _at_each_horizon(
            f"{side}_band_{level}", ".1%"
        )
        for level in LEVELS
        for side in ("under", "over")
    },
    **{
        f"reading under the band, after one under 70 by {time}": _at_each_horizon(
            f"under_band_{time}_low", ".1%"
        )
        for time in ("day", "night")
    },
    **{
        f"band holds, with a reading {age} min old": _at_each_horizon(f"band_aged_{age}", ".0%")
        for age in AGES
    },
}
WARNINGS = {
    **{label: form for name in ALARMS for label, form in _alarm_rows(name).items()},
    "under 70, by `low_warning`": "{lows_warned:.1%}; {lows_warned_early:.1%}",
    "its false alarms a day": "{false_alarms_a_day:.2f}",
}
RISKS = {
    **{
        f"risk of {least}% to {most}%: its mean; a low followed": (
            f"{{risk_from_{least}:.1%}}; {{followed_from_{least}:.1%}}"
        )
        for least, most in pairwise(RISK_EDGES)
    },
    "in steep falls: the mean risk; a low followed": (
        "{risk_in_steep_falls:.1%}; {followed_in_steep_falls:.1%}"
    ),
    "nights; their mean risk; a low followed": "{nights}; {night_risk:.1%}; {night_lows:.1%}",
    "AUC for the night: the risk, the bedtime reading": "{night_auc:.3f}, {night_auc_by_level:.3f}",
}
OTHER_STEPS = {
    f"step of {step} min: on the same readings; on all": (
        f"{{step_{step}_on_same:.3f}}; {{step_{step}_on_all:.3f}}"
    )
    for step in STEPS
}
DOSES = _dose_rows("3 U", "insulin_dose") | _dose_rows("30 g", "carb_dose")
# Here each fault is a row, and these are the columns.
FAULT_COLUMNS = {
    **{
        f"move after {days} d (furthest)": f"{{move_{days}:+.0%}} ({{furthest_{days}:+.0%}})"
        for days in DAYS_AFTER
    },
    "trusted": "{trusted:.0%}",
    "of those, within 30%": "{trusted_and_close:.0%}",
    "interval holds": "{covered:.0%}",
}
FAULT_IN_BRIEF = ", ".join(f"{{move_{days}:+.0%}}" for days in DAYS_AFTER)
FAULT_IN_BRIEF += "; {trusted_and_close:.0%} of {trusted:.0%}"
OF_RECORDS = {
    "records": RECORDS,
    "weak insulin": WEAKNESS,
    "forecasts, at 30, 60 and 120 min": FORECASTS,
    "caught with 5 minutes' notice; with 15": WARNINGS,
    "risk of a low under 70": RISKS,
    "RMSE at 60 min ÷ the 5-minute build's": OTHER_STEPS,
    "a dose, 2 hours ahead": DOSES,
}


def tables(judged: Judged) -> list[str]:
    """Of the parts that were run."""
    made = [
        _table("30 simulated days", SIMULATED, _named(judged["simulated"])),
        _drop_table({"given": judged}),
        _table("careless logs", CARELESS, _named(judged["careless"])),
        _table("a lasting change", TRACKING, _named(judged["tracking"])),
        _fault_table(judged["faults"]),
        _table("2 hours untreated", UNTREATED, _named(judged["untreated"])),
        _table("the sensor's pace", PACE, _named(judged["pace"])),
        *(_table(title, rows, _named(judged["records"])) for title, rows in OF_RECORDS.items()),
        _cut_table("", judged["records"].get("all", {})),
    ]
    return list(filter(None, made))


def tables_side_by_side(judged: Mapping[str, Judged]) -> list[str]:
    """With a column for each configuration, and all the records as one group."""

    def columns(table: str, column: str) -> Columns:
        return {name: each[table].get(column, {}) for name, each in judged.items()}

    made = [
        *(
            _table(f"30 simulated days, {_name(world)}", SIMULATED, columns("simulated", world))
            for world in WORLDS
        ),
        _drop_table(judged),
        *(
            _table(f"careless logs, {name}", CARELESS, _named(each["careless"]))
            for name, each in judged.items()
        ),
        _table("a lasting change", TRACKING, columns("tracking", "open_loop")),
        _faults_side_by_side({name: each["faults"] for name, each in judged.items()}),
        *(
            _table(f"2 hours untreated, {_name(world)}", UNTREATED, columns("untreated", world))
            for world in WORLDS
        ),
        _table("the sensor's pace", PACE, columns("pace", "open_loop")),
        *(_table(title, rows, columns("records", "all")) for title, rows in OF_RECORDS.items()),
        *(_cut_table(f"{name}, ", scores) for name, scores in columns("records", "all").items()),
    ]
    return list(filter(None, made))


def _name(key: str) -> str:
    return key.replace("_", " ").replace("hovorka", "Hovorka")


def _named(columns: Columns) -> Columns:
    return {_name(key): scores for key, scores in columns.items()}


def _table(title: str, rows: Mapping[str, str], columns: Columns) -> str:
    """A row of which no column has a score is left out."""
    body = [
        [label, *(_cell(form, scores) for scores in columns.values())]
        for label, form in rows.items()
        if any(key in scores for key in _keys(form) for scores in columns.values())
    ]
    return _markdown([title, *columns], body)


def _drop_table(judged: Mapping[str, Judged]) -> str:
    """A row for each configuration, so that many fit."""
    body = [
        [name, *(_cell(DROP_IN_BRIEF, each["drop"][world]) for world in WORLDS)]
        for name, each in judged.items()
        if each["drop"]
    ]
    return _markdown(["the drop's median error; its interval holds", *map(_name, WORLDS)], body)


def _cut_table(preset: str, scores: Scores) -> str:
    """What a maker gets by sounding each alarm from a given 30-minute risk."""
    form = (
        "{{{0}_false_alarms_from_{1}:.2f}}; {{{0}_caught_from_{1}:.0%}}; {{{0}_early_from_{1}:.0%}}"
    )
    names = [name for name in ALARMS if f"{name}_caught_from_{CUTS[0]}" in scores]
    body = [
        [f"from a risk of {cut}%", *(_cell(form.format(name, cut), scores) for name in names)]
        for cut in CUTS
        if names
    ]
    return _markdown([f"{preset}false alarms a day; caught; early", *map(_past, names)], body)


def _fault_table(faults: Columns) -> str:
    if not faults:
        return ""
    body = [
        [FAULTS[name].label, *(_cell(form, scores) for form in FAULT_COLUMNS.values())]
        for name, scores in faults.items()
    ]
    return _markdown([f"a fault, in {faults[NONE]['patients']} patients", *FAULT_COLUMNS], body)


def _faults_side_by_side(by_config: Mapping[str, Columns]) -> str:
    body = [
        [fault.label, *(_cell(FAULT_IN_BRIEF, faults[name]) for faults in by_config.values())]
        for name, fault in FAULTS.items()
        if all(by_config.values())
    ]
    title = "a fault: move after 1, 7, 21 d; within 30% of the trusted"
    return _markdown([title, *by_config], body)


def _markdown(header: list[str], body: list[list[str]]) -> str:
    return markdown_table(header, body, text_columns=len(header)) if body else ""


def _keys(form: str) -> list[str]:
    return [key for _, key, _, _ in Formatter().parse(form) if key]


def _cell(form: str, scores: Scores) -> str:
    """A dash stands for a score that there is not."""
    if not any(key in scores for key in _keys(form)):
        return "-"
    pieces = []
    for literal, key, style, _ in Formatter().parse(form):
        pieces.append(literal)
        if key:
            value = scores.get(key, math.nan)
            pieces.append("-" if math.isnan(value) else format(value, style or ""))
    return "".join(pieces)
