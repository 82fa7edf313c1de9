"""The report: one HTML page that needs no script and no other file."""

from pathlib import Path
from typing import Any

import jinja2

from glucofir.base.version import VERSION
from glucofir.codegen.build import build_for
from glucofir.codegen.rendering.templates import Bytecode
from glucofir.identification.display import (
    Units,
    digits,
    lows_text,
    pauses_text,
    present_rows,
    profile_text,
    readout_rows,
)
from glucofir.identification.lows import warned_lows
from glucofir.identification.present import present_of
from glucofir.identification.result import Identification
from glucofir.identification.source import Source
from glucofir.pyref.config import preset_name
from glucofir.report.chart import SIDE, time_axis
from glucofir.report.forecasts import ending_chart, forecast_chart, last_day, outlook_charts, scores
from glucofir.report.history import history_charts, history_stride
from glucofir.report.quality import quality_charts, quality_facts
from glucofir.report.responses import response_charts

MOST_REMARKS = 40  # in a list; a folder of many files can give one for each
OPTIONS: dict[str, Any] = {"autoescape": True, "trim_blocks": True, "lstrip_blocks": True}


def report_html(result: Identification, units: Units, source: Source | None = None) -> str:
    source = source or Source()
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        bytecode_cache=Bytecode(OPTIONS),
        **OPTIONS,
    )
    environment.filters |= {
        "digits": digits,
        "thousands": "{:,}".format,
        "sentence": lambda text: text[:1].upper() + text[1:].removesuffix(".") + ".",
    }
    environment.globals |= {"side": SIDE, "most_remarks": MOST_REMARKS}
    record, doses = result.record, result.config.doses
    axis, scored = time_axis(record.time, record.step_minutes), scores(result, units)
    drawn, lows = last_day(result, scored) if scored else None, warned_lows(result)
    outlook, learning = present_of(result)
    return environment.get_template("page.html.j2").render(
        version=VERSION,
        name=record.name or "A record",
        dates=record.time[[0, -1]].astype("datetime64[D]"),
        days=record.days,
        units=units.name,
        preset=preset_name(result.config),
        config={k: v for k, v in result.config.as_dict().items() if doses or result.config.has(k)},
        doses=doses,
        has_intervals=build_for(result.config).plan.has_intervals,
        profile=profile_text(result.profile, units),
        summary=result.summary,
        readouts=readout_rows(result.summary, units),
        responses=response_charts(result, units) if doses else [],
        history=history_charts(result, units, axis) if doses else [],
        history_stride=history_stride(result),
        trusted_days=sum(summary.trusted for _, summary in result.history),
        all_days=len(result.history),
        scores=scored,
        forecast=drawn and forecast_chart(result, units, *drawn),
        outlooks=outlook_charts(result, units, drawn[1]) if drawn else [],
        has_untreated=bool(result.untreated_mgdl),
        lows=lows and lows_text(lows, units),
        ending=present_rows(outlook, learning, units) if lows else {},
        ending_chart=outlook and ending_chart(result, outlook, units),
        pauses=pauses_text(result),
        quality=quality_facts(record, units, doses),
        quality_charts=quality_charts(record, result.learning, axis, doses),
        source=source,
        assumptions=(*source.assumptions, *result.assumptions),
    )
