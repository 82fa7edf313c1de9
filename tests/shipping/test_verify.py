"""`verify` on the folder and flags that ship, and its page."""

import functools
import hashlib
import json
import os
import re
import shlex
import shutil
from html import unescape
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from assurance.programs import only_thorough
from markdown_it import MarkdownIt
from support import ROOT, need, run_command

import glucofir
from glucofir.cli import run_options
from glucofir.cli import verify as command
from glucofir.codegen.assurance import hostile
from glucofir.codegen.assurance.fuzz import Fuzzer
from glucofir.codegen.assurance.misra import DEVIATIONS, MisraCheck
from glucofir.codegen.assurance.proof import Proof
from glucofir.evidence import checks
from glucofir.evidence.document import Section, Table, as_html, as_markdown
from glucofir.firmware_harness.measuring.measure import measure

pytestmark = pytest.mark.slow

ANALYSERS = ("frama-c", "cppcheck", "gcc", "llvm-cov")
AWKWARD = "<b>x</b> | *a* _b_ a_b `c` [d](e) ![f](g) &amp; ~~h~~ \\| \\"
MANIFEST = "manifest.json"
QUICK = ("--samples", 60)
SIMULATED_ONCE = functools.cache(run_options.simulated_record)


@pytest.fixture(autouse=True)
def simulate_once(monkeypatch):
    monkeypatch.setattr(run_options, "simulated_record", SIMULATED_ONCE)


@pytest.fixture(autouse=True)
def few_hostile_calls(monkeypatch):
    """Under sanitizers they take long, and have tests of their own."""
    few = SimpleNamespace(**vars(hostile))
    few.scripts_for = lambda plan, blob: [Fuzzer(plan, seed=1).run(50)]
    monkeypatch.setattr(checks, "hostile", few)


@pytest.fixture
def folder(tmp_path):
    need("cc")
    glucofir.generate(glucofir.configure("cgm"), tmp_path / "estimator")
    return tmp_path / "estimator"


@pytest.fixture
def verify(folder, capsys):
    def verify(*words):
        status, out, err = run_command(capsys, "verify", "--dir", folder, *QUICK, *words)
        return status, json.loads(out) if "--json" in words and out else out + err

    return verify


@pytest.fixture
def without(monkeypatch):
    """Makes programs look as if they were not installed."""
    which = shutil.which

    def without(*names):
        monkeypatch.setattr(
            shutil, "which", lambda name: None if os.fspath(name) in names else which(name)
        )

    return without


def edit(folder, old, new, name="glucofir.c"):
    source = folder / name
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new, 1))


def break_if(folder, condition):
    """Makes the C forget faster than the reference, where the preprocessor finds `condition`."""
    line = re.search(r"#define FORGETTING .*\n", (folder / "glucofir.c").read_text())[0]
    edit(folder, line, f"#if {condition}\n#define FORGETTING 0.99f\n#else\n{line}#endif\n")


def cells(page):
    return [unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", page)]


def rendered(markdown):
    return MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(markdown)


def outcomes(result):
    return {check["name"]: check["outcome"] for check in result["checks"]}


def failed(result):
    return [name for name, outcome in outcomes(result).items() if outcome == "failed"]


def test_an_edit_must_be_accepted_and_is_then_judged_by_its_bits(folder, verify):
    status, result = verify("--json")
    assert (status, result["samples"], result["mismatches"], result["passed"]) == (0, 60, 0, True)
    edit(folder, " -ffp-contract=off", "", "CMakeLists.txt")
    status, printed = verify()
    assert (status, "FAILED: CMakeLists.txt is EDITED" in printed) == (1, True)
    assert verify("--accept-edits")[0] == 0
    break_if(folder, "1")
    status, result = verify("--accept-edits", "--json")
    assert (status, result["selftest_passed"], result["passed"]) == (1, False, False)
    assert result["mismatches"] > 0


def test_a_warning_that_never_comes_fails_though_no_sample_calls_for_it(folder, verify, tmp_path):
    source = folder / "glucofir.c"
    source.write_text(re.sub(r"(out->low_warning =)[^;]+", r"\1 0u", source.read_text()))
    status, result = verify("--accept-edits", "--samples", 1, "--json", "--junit", tmp_path / "x")
    assert (status, failed(result)) == (1, ["hard cases on the host"])
    suite = ElementTree.parse(tmp_path / "x").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == (str(len(result["checks"])), "1")
    assert "low_warning" in suite.find("testcase/failure").get("message")


def test_a_board_repeats_the_hard_cases(arm_tools, folder, verify):
    source = folder / "glucofir.c"
    wrong = r"\g<0>\n#ifdef __arm__\n\1 0u;\n#endif\n"
    source.write_text(re.sub(r"(out->low_warning =)[^;]+;", wrong, source.read_text()))
    status, result = verify("--accept-edits", "--samples", 1, "--board", "m4f", "--json")
    assert (status, failed(result)) == (1, ["bits on m4f"])


def test_a_macro_that_only_the_caller_uses_is_compared(folder, verify):
    edit(folder, "18.016f", "1.8016f", "glucofir.h")
    status, result = verify("--accept-edits", "--json")
    assert (status, failed(result)) == (1, ["header's values"])
    assert "GLUCOFIR_MGDL_PER_MMOL is 1.801" in json.dumps(result)


def test_the_last_bit_of_a_weight_is_compared_but_not_its_layout(folder, verify):
    source, table = folder / "glucofir.c", r"(second_biases\[\d+\] = \{)\s*(-?\d+)"
    text = source.read_text()
    source.write_text(re.sub(table, r"\1 /* ours */ \2", text))
    assert verify("--accept-edits")[0] == 0
    source.write_text(re.sub(table, lambda found: f"{found[1]}{int(found[2]) ^ 1}", text))
    status, result = verify("--accept-edits", "--json")
    assert (status, "source's constants" in failed(result)) == (1, True)
    assert "second_biases in glucofir.c does not have the generated value" in json.dumps(result)


def test_c_that_crashes_fails_with_a_message_and_a_report(folder, verify, tmp_path):
    source = folder / "glucofir.c"
    source.write_text(re.sub(r"out->low_warning =", r"__builtin_trap(); \g<0>", source.read_text()))
    status, printed = verify("--accept-edits", "--junit", tmp_path / "x")
    assert (status, "the calls ended with" in printed) == (1, True)
    assert ElementTree.parse(tmp_path / "x").getroot().get("failures") == "1"


def test_an_edit_of_the_journal_or_the_guard_fails_its_check(folder, verify):
    config = glucofir.configure("cgm", journal=True, guard=True, journal_minutes=10)
    glucofir.generate(config, folder)
    edit(folder, " && (sums[1] == state->guard[1])", "")
    edit(folder, "SECONDS_AN_HOUR 3600u", "SECONDS_AN_HOUR 3601u", "glucofir_journal.c")
    status, result = verify("--accept-edits", "--json")
    assert (status, result["mismatches"] > 0) == (1, True)
    assert failed(result)[:2] == ["journal on the host", "guard on the host"]
    edited = [each["name"] for each in result["files"] if "EDITED" in each["remark"]]
    assert edited == ["glucofir.c", "glucofir_journal.c"]


def test_files_of_another_release_are_told_from_edited_ones_and_fail_too(folder, verify):
    def as_if_generated(name, old, new):
        digest = hashlib.sha256((folder / name).read_bytes()).hexdigest()
        edit(folder, old, new, name)
        edit(folder, digest, hashlib.sha256((folder / name).read_bytes()).hexdigest(), MANIFEST)

    as_if_generated("README.md", "Generated by", "Made by")
    status, printed = verify()
    assert (status, "NOT what this release generates" in printed) == (1, True)
    as_if_generated("glucofir.h", "glucofir_step_and_forecast(", "glucofir_other(")
    status, printed = verify()
    assert (status, "another release, which lacks step_and_forecast" in printed) == (1, True)


def test_without_a_board_the_compiler_and_flags_are_the_hosts(folder, verify):
    need("gcc", "clang")
    break_if(folder, "defined(__clang__) && defined(SHIPPING)")
    assert verify("--cc", "gcc", "--cflags", "-DSHIPPING", "--accept-edits")[0] == 0
    status, result = verify(
        "--cc", "clang", "--cflags", "-O0 -DSHIPPING", "--accept-edits", "--json"
    )
    assert status == 1
    assert "clang" in result["compiler"]
    status, printed = verify("--cc", "clang", "--cflags", "-ffast-math")
    assert status == 2
    assert "Fast math" in printed


@only_thorough
def test_with_a_board_they_are_the_boards(
    arm_tools, folder, verify, without, monkeypatch, tmp_path
):
    without(*ANALYSERS)
    monkeypatch.setattr(
        command, "measure", lambda *a, **k: measure(*a, **k | {"call_cycles": False})
    )
    break_if(folder, "defined(SHIPPING) && __ARM_FP == 4")  # an FPU without doubles
    page = tmp_path / "page.md"
    boards = ("--board", "m7", "--board", "m4f", "--board", "m7")
    flags = ("--cc", "arm-none-eabi-gcc", "--cflags", "-Os -DSHIPPING -mno-unaligned-access")
    status, result = verify(*boards, *flags, "--samples", 4, "--report", page, "--json")
    assert status == 1
    assert failed(result) == ["files as generated", "bits on m4f"]
    assert result["mismatches"] == result["boards"][1]["mismatches"] > 0
    assert "\nFAILED: files as generated; bits on m4f." in page.read_text()
    assert page.read_text().count("-DSHIPPING") == 2
    assert "glucofir.c is EDITED" in page.read_text()


def test_the_manuals_command_writes_what_was_found(
    arm_tools, folder, verify, monkeypatch, tmp_path
):
    need(*hostile.COVERAGE_TOOLS)
    # The analysers take long, and have tests of their own.
    misra = MisraCheck("Cppcheck 0", (), DEVIATIONS[:1])
    monkeypatch.setattr(checks, "check_misra", lambda build: misra)
    proof = Proof("Frama-C 0", (), ("glucofir_step",), ("scalar",))
    monkeypatch.setattr(checks, "prove", lambda build: proof)
    monkeypatch.chdir(tmp_path)
    manual = (ROOT / "docs" / "assurance.md").read_text("utf-8")
    words = shlex.split(re.search(r"^glucofir verify (.*)", manual, re.MULTILINE)[1])
    status, result = verify(*words, "--json")
    page = (tmp_path / "evidence.html").read_text()
    assert (status, result["complete"]) == (0, True), result["checks"]
    assert list(outcomes(result))[-4:] == ["bits on m4f", "proof", "MISRA C:2012", "hostile calls"]
    assert "<p>PASSED" in page
    lines = result["coverage"]["lines"]
    assert 0 < lines["reached"] < lines["total"]
    assert f"{lines['reached']:,} of {lines['total']:,}" in cells(page)
    assert {"R1", "H1", "A1", "8.1.2"} < set(cells(page))
    assert all(f'id="{anchor}"' in page for anchor in re.findall(r'href="#(\w+)"', page))
    for name in ("glucofir.c", "glucofir.h", "manifest.json"):
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() in cells(page)
    (board,) = result["boards"]
    assert f"Flash: {board['flash_bytes']:,} bytes" in page
    assert f"{board['cycles']['max']:,}" in cells(page)
    assert json.loads((folder / "manifest.json").read_text())["fingerprint"] in cells(page)
    assert all(tool in page for tool in ("numpy", "QEMU emulator", "Cppcheck", "Frama-C 0"))


def test_an_alarm_fails_the_run(verify, without, monkeypatch, tmp_path):
    without("qemu-system-arm", "arm-none-eabi-gcc", *ANALYSERS)
    alarms = tuple(f"read of x[{index}]" for index in range(25))
    monkeypatch.setattr(checks, "prove", lambda build: Proof("Frama-C 0", alarms, (), ()))
    status, printed = verify("--report", tmp_path / "page.md")
    assert status == 1
    assert "FAILED: proof." in printed
    assert {"read of x[0]", "and 5 more"} < set(cells(rendered((tmp_path / "page.md").read_text())))


def test_missing_tools_are_never_a_pass(verify, without, tmp_path):
    without("qemu-system-arm", "arm-none-eabi-gcc", *ANALYSERS)
    status, result = verify("--report", tmp_path / "page.md", "--json")
    page = (tmp_path / "page.md").read_text()
    assert (status, result["complete"]) == (2, False)
    skipped = [name for name, outcome in outcomes(result).items() if outcome == "not run"]
    assert skipped == ["bits on m4f", "proof", "MISRA C:2012", "hostile calls", "coverage"]
    assert "INCOMPLETE" in page
    assert "PASSED" not in page
    assert page.count("apt-get install") == 5
    status, printed = verify("--board", "m0")
    assert status == 2
    assert "is not installed" in printed


def test_a_build_too_large_for_a_board_fails(arm_tools, capsys, without, tmp_path):
    without(*ANALYSERS)
    words = ("--preset", "full", "--samples", 1, "--board", "m0", "--report", tmp_path / "page.md")
    status, out, _ = run_command(capsys, "verify", *words)
    assert status == 1
    assert re.search(r"bits on m0 FAILED: .* bytes of RAM", out)
    assert "proof does not apply: it covers only" in out


@pytest.mark.parametrize("name", ["glucofir.c", "README.md", "manifest.json", "none/page.md", "."])
@pytest.mark.parametrize("flag", ["--report", "--junit"])
def test_a_page_never_replaces_the_build(folder, verify, name, flag):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    status, printed = verify(flag, folder / name)
    assert status == 2
    assert flag in printed
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_cross_compiler_needs_a_board(arm_tools, verify):
    status, printed = verify("--cc", "arm-none-eabi-gcc")
    assert status == 2
    assert "--board" in printed


@pytest.mark.parametrize("render", [as_html, lambda page: rendered(as_markdown(page))])
def test_text_stays_text(render):
    table = Table(("One", "Two"), [(AWKWARD, "line\nbreak\x1b")])
    page = render([Section("Title", [f"From {AWKWARD}.", table])])
    assert cells(page) == [AWKWARD, "line\\nbreak\\x1b"]
    assert unescape(re.search(r"<p>(.*)</p>", page)[1]) == f"From {AWKWARD}."
    assert not re.search(r"<(b|em|a|img|code|s)\b", page)
