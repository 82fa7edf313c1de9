"""The README's examples run, and the docs' links and tables hold."""

import re
import shlex

import pytest
from support import ROOT, need, run_command

README = (ROOT / "README.md").read_text("utf-8")
MANUAL = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "examples" / "README.md"]
MANUAL += sorted(ROOT.glob("docs/*.md"))
RESULTS = sorted(ROOT.glob("docs/results/*.md"))
PAGES = [*MANUAL, *RESULTS]


@pytest.mark.slow
def test_the_readmes_commands_and_python_run(capsys, tmp_path, monkeypatch):
    need("cc", "arm-none-eabi-gcc", "qemu-system-arm")
    monkeypatch.chdir(tmp_path)
    run_command(capsys, "simulate", "--out", "sim", "--days", 4)
    for name in ("export.csv", "record.csv"):
        (tmp_path / name).write_bytes(next(tmp_path.glob("sim/*.csv")).read_bytes())
    commands = [
        shlex.split(line, comments=True) for line in re.findall("(?m)^glucofir .*#", README)
    ]
    assert {command[1] for command in commands} == {"generate", "verify", "measure", "identify"}
    for command in commands:
        few = ["--samples", 20] if command[1] in ("verify", "measure") else []
        assert run_command(capsys, *command[1:], *few)[0] == 0
    exec(re.search(r"```python\n(.*?)```", README, re.S)[1])
    assert capsys.readouterr().out.startswith("Figure(value=")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", target.read_text("utf-8"))
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, link


@pytest.mark.parametrize("page", RESULTS, ids=lambda page: page.name)
def test_no_table_of_results_is_empty(page):
    assert not re.findall(r"<!-- run: (.*) -->\s*<!-- end -->", page.read_text("utf-8"))


def test_the_readmes_costs_are_the_measured_ones():
    page = (ROOT / "docs" / "results" / "cycles.md").read_text("utf-8")
    titles = ("cycles for a reading", "bytes of state and stack", "bytes of flash for the calls")
    rows = [re.findall(r"\d[\d,]*", re.search(rf"\| {title}.*", page)[0]) for title in titles]
    for preset, *costs in zip(("pump", "cgm", "tiny", "sensor"), *rows, strict=True):
        assert re.search(rf"(?m)^\| `{preset}`.* \| {re.escape(' | '.join(costs))} \|$", README)


@pytest.mark.slow
def test_the_forecasts_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/forecast.md").read_text("utf-8"), re.S)[1])
    likely, untreated, edge, at_night, with_bolus = map(float, capsys.readouterr().out.split())
    assert edge < untreated < likely
    assert 0 < at_night < with_bolus < 1
