"""The page in Chromium: on a phone, on a desk and on paper."""

import html
import json
import re
import shutil
import subprocess

import pytest
from support import need

from glucofir.cli.main import main
from glucofir.simulation.export import record_csv

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;{{7*7}}<script>" + "w" * 120
WIDTHS = (320, 390, 1200)
pytestmark = pytest.mark.slow
# Frames, because a headless window cannot be as narrow as a phone.
PROBE = """<script>
const box = (each) => each.getBoundingClientRect();
const touch = (a, b) =>
  a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
function look(frame) {
  const page = frame.contentDocument;
  const all = (what, within = page) => [...within.querySelectorAll(what)];
  return {
    width: page.documentElement.scrollWidth,
    text: page.body.innerText,
    tags: all("*").map((each) => each.localName),
    links: all("[src], [href]").length,
    smallest: Math.min(...all("text, p, td, li").map((each) => box(each).height)),
    outside: all("text").filter((t) => box(t).left < 0 || box(t).right > frame.clientWidth).length,
    collisions: all("figure").flatMap((figure) => all("text", figure).filter(
      (a, i, labels) => labels.slice(0, i).some((b) => touch(box(a), box(b))))).length,
    curves: all("#responses .plot .estimate").map((path) => [box(path).width, box(path).height]),
  };
}
onload = () => {
  document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(look));
};
</script>"""


def chromium(page, flag):
    program = shutil.which("google-chrome") or "chromium"
    need(program)
    options = ["--headless", "--no-sandbox", "--hide-scrollbars", "--disable-background-networking"]
    command = [program, *options, f"--user-data-dir={page.parent / 'profile'}", flag, page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


@pytest.fixture(scope="module")
def page(patients, tmp_path_factory):
    """Of a folder with markup in its name, in a file's name and in a header."""
    folder = tmp_path_factory.mktemp("browser") / MARKUP
    folder.mkdir()
    text = record_csv(patients[0].record).replace("\n", ",\n").replace(",\n", ",<iframe>\n", 1)
    (folder / "record.csv").write_text(text)
    (folder / "<marquee>.txt").write_text("a note")
    path = folder.parent / "report.html"
    assert main(["identify", str(folder), "--preset", "pump", "--report", str(path)]) == 0
    return path


@pytest.fixture(scope="module")
def seen(page):
    source = html.escape(page.read_text("utf-8"))
    frames = "".join(f'<iframe width="{width}" srcdoc="{source}"></iframe>' for width in WIDTHS)
    probe = page.with_name("probe.html")
    probe.write_text(f'<!doctype html><meta charset="utf-8">{PROBE}<body>{frames}', "utf-8")
    answer = re.search(r"<body>(.*)</body>", chromium(probe, "--dump-dom"), re.S)[1]
    return dict(zip(WIDTHS, json.loads(html.unescape(answer)), strict=True))


@pytest.mark.parametrize("width", WIDTHS)
def test_it_fits_and_is_legible(seen, width):
    view = seen[width]
    assert (view["width"], view["outside"], view["collisions"]) == (width, 0, 0)
    assert view["smallest"] >= 11
    assert [across > 200 and down > 20 for across, down in view["curves"]] == [True, True]


def test_markup_stays_text_and_nothing_is_fetched(seen, page):
    view = seen[1200]
    assert MARKUP in view["text"] and "<marquee>.txt" in view["text"]
    assert not {"script", "img", "iframe", "marquee", "link"} & set(view["tags"])
    assert view["links"] == 0
    assert not re.search(r"url\(|@import|https?:", page.read_text("utf-8"))


def test_it_prints_on_a_few_pages(page):
    pdf = page.with_suffix(".pdf")
    chromium(page, f"--print-to-pdf={pdf}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) <= 5
