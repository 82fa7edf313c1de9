"""What the page says, and that it holds up on odd records."""

import re
from dataclasses import replace

import numpy as np
import pytest

import glucofir
from glucofir.identification.display import UNITS, digits
from glucofir.records import Record
from glucofir.report.chart import Axis, Layer, chart
from glucofir.report.forecasts import outlook_charts, scores
from glucofir.report.page import report_html

pytestmark = pytest.mark.slow

COLUMNS = ("glucose_mgdl", "basal_u", "bolus_u", "carbs_g", "long_acting_u")


def words(html):
    return re.sub(r"<style>.*</style>|<[^>]*>", " ", html, flags=re.S)


def test_scores_against_a_plain_loop(result):
    glucose, forecast = result.record.glucose_mgdl, result.forecast_mgdl[60]
    errors, last = [], None
    for row in range(len(glucose) - 12):
        last = last if np.isnan(glucose[row]) else glucose[row]
        later = glucose[row + 12]
        if not np.isnan(forecast[row] + later):
            errors.append((forecast[row] - later, last - later))
    score = scores(result, UNITS["mgdl"])[1]
    assert (score.minutes, score.readings) == (60, len(errors))
    assert [score.forecast, score.held] == pytest.approx(np.sqrt(np.mean(np.square(errors), 0)))
    assert scores(result, UNITS["mmol"])[1].held == pytest.approx(score.held / 18.016)


@pytest.mark.parametrize(
    ("units", "factor", "other"), [("mmol", 1, "mg/dL"), ("mgdl", 18.016, "mmol/L")]
)
def test_one_unit_throughout(result, units, factor, other):
    html = report_html(result, UNITS[units])
    assert f"<b>{result.summary.peak_drop_mmol_per_u.value * factor:#.3g}</b>" in html
    assert other not in html and "not dosing advice" in html


def test_digits():
    shown = [digits(x) for x in (0, 0.012345, 0.09996, 9.996, 1234.5)]
    assert shown == ["0", "0.0123", "0.100", "10.0", "1,234"]


def test_paths_break_at_gaps_and_lie_on_their_ticks():
    x, y = np.arange(6.0), np.array([0, 1, np.nan, np.nan, 2, np.nan])
    drawn = chart("", "", Axis(0, 5, {}), [Layer("line", x, y)], bridge=1)
    one, two = (round(1000 - 10 * at) for at, label in drawn.y_ticks if label in ("1.0", "2.0"))
    assert drawn.paths == [("line", f"M0 1000 200 {one}h0M800 {two}h0")]


@pytest.mark.parametrize(
    ("rows", "emptied", "settings", "expected"),
    [
        (1, (), {}, "No forecast has a reading"),
        (30, (), {}, "Too few days"),
        (600, ("basal_u", "bolus_u", "carbs_g"), {}, "unknown for this person"),
        (600, ("glucose_mgdl",), {}, "Not trusted"),
        (1, (), {"preset": "pump"}, "Where the record ends"),
        (600, ("glucose_mgdl",), {"preset": "pump"}, "no reading in the last 30"),
        (600, ("basal_u", "bolus_u", "carbs_g"), {"preset": "pump"}, "Risk of a low"),
        (600, (), {"preset": "full"}, "gives no intervals"),
        (600, (), {"step_minutes": 7, "Mu": 0, "Md": 0, "preset": "cgm"}, "No forecast has"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_odd_records(patients, rows, emptied, settings, expected):
    record = replace(
        patients[0].record.rows(0, rows), **dict.fromkeys(emptied, np.full(rows, np.nan))
    )
    html = report_html(glucofir.identify(record, glucofir.configure(**settings)), UNITS["mmol"])
    assert expected in words(html)
    assert not re.search(r"\b(nan|inf|None)\b", html)
    assert (
        max(abs(int(n)) for d in re.findall(r' d="(.*?)"', html) for n in re.findall(r"\d+", d))
        <= 1000
    )


def test_ten_years_make_a_small_page(result):
    count, record = 261, result.record
    time = record.time[0] + np.arange(count * len(record)) * np.timedelta64(5, "m")
    forecasts = {
        name: {ahead: np.tile(each, count) for ahead, each in getattr(result, name).items()}
        for name in vars(result)
        if name.startswith(("forecast_", "untreated_"))
    }
    forecasts |= {
        name: np.tile(getattr(result, name), count)
        for name in ("low_risk", "low_warning", "learning")
    }
    days = [summary for _, summary in result.history] * count
    long = replace(
        result,
        record=Record(time, 5, *(np.tile(getattr(record, name), count) for name in COLUMNS)),
        history=[(288 * day + 287, summary) for day, summary in enumerate(days)],
        **forecasts,
    )
    html = report_html(long, UNITS["mmol"])
    assert len(html.encode()) < 120_000 and ">2030<" in html


def test_no_figure_is_labelled_as_a_pump_setting(result):
    labels = re.findall(r"<(?:h3|figcaption><b|th)>(.*?)<", report_html(result, UNITS["mmol"]))
    assert {"Peak drop", "Balance of the peaks"} <= set(labels)
    assert not re.search("sensitivity|ratio|factor|duration", " ".join(labels), re.IGNORECASE)


def test_the_untreated_course_is_drawn_from_its_own_values(result):
    day = slice(len(result.record) - 288, None)
    level = np.full(len(result.record), 180.16)
    steady = replace(result, untreated_mgdl={120: level}, untreated_low_mgdl={120: level / 2})
    drawn, _ = outlook_charts(steady, UNITS["mmol"], day)
    ten, five = (
        next(round(1000 - 10 * at) for at, label in drawn.y_ticks if label == text)
        for text in ("10", "5")
    )
    heights = {
        style: {*map(int, re.findall(r"\d+", data.replace("h0", ""))[1::2])}
        for style, data in drawn.paths
    }
    assert sorted(heights["untreated-band"]) == pytest.approx([ten, five], abs=1)
    assert heights["untreated"] == {min(heights["untreated-band"])}
