import json
import re
from dataclasses import replace

import pytest
from codegen.preset_table import preset_table
from support import ROOT, WITH_DOSES, need, run_command

from glucofir import InputError, configure
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.config import KEYS, preset_name
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.plan import Plan
from glucofir.pyref.presets import PRESETS


@pytest.mark.parametrize(
    ("key", "flags"),
    [
        ("P", "--preset full --P 10 --Mu 10 --Md 10"),
        ("P", "--P 100000"),
        ("Mu", "--Mu -1"),
        ("Mu", "--preset full --P 400 --Mu 500 --Md 200"),
        ("forgetting", "--forgetting 0"),
        ("forgetting", "--forgetting 1.01"),
        ("forgetting", "--forgetting nan"),
        ("forgetting", "--preset paper --forgetting 0.95"),
        ("prefix", "--prefix 9lives"),
        ("prefix", "--prefix a;b"),
        ("prefix", "--prefix stdint"),
        ("prefix", "--prefix scaled_doses_too_long_for_a_prefix"),
        ("prefix", "--prefix to"),
        ("basis", "--basis 20"),
        ("iterations", "--iterations 1.5"),
        ("alpha", "--alpha many"),
        ("dtype", "--dtype float16"),
        ("correlations", "--correlations toeplitz"),
        ("solver", "--preset full --solver rls"),
        ("stages", "--preset tiny --stages 6"),
        ("step_minutes", "--preset sensor --step-minutes 20"),
        ("prior", "--prior nowhere.json"),
        ("journal_minutes", "--journal-minutes 60"),
        ("journal_events", "--journal --journal-events 1"),
        ("--board", "--max-ram 4096"),
    ],
)
def test_an_impossible_configuration_is_refused_by_its_key(capsys, tmp_path, key, flags):
    status, out, error = run_command(capsys, "generate", *flags.split(), "--out", tmp_path / "c")
    assert (status, out) == (2, "")
    assert error.startswith(f"glucofir: {key}")
    assert not (tmp_path / "c").exists()


def test_a_misspelt_key_names_the_file_and_the_right_spelling(tmp_path):
    path = tmp_path / "build.toml"
    path.write_text("forgeting = 0.99\n")
    with pytest.raises(InputError, match=r"build\.toml: forgeting: .*did you mean forgetting"):
        configure(file=path)


def test_sizes_without_a_preset_give_pump_with_lags_at_the_papers_step(capsys, tmp_path):
    flags = ["--P", 60, "--Mu", 29, "--Md", 19, "--out", tmp_path, "--json"]
    config = json.loads(run_command(capsys, "generate", *flags)[1])["config"]
    assert config == configure("pump", step_minutes=20, P=60, Mu=29, Md=19).as_dict()
    assert (config["whitener"], config["solver"], config["guard"]) == (True, "cg", True)


@pytest.mark.parametrize("key", [{"basis": "taps"}, {"whitener": False}])
def test_sizes_with_a_key_of_the_published_method_start_from_full(key):
    assert configure(P=60, **key) == configure("full", P=60, **key)


def test_the_default_is_pump_which_stored_files_call_pump2():
    assert configure() == configure("pump") == configure("pump2")


def test_another_step_keeps_the_memory_and_the_span():
    pump, slower = configure("pump"), configure("pump", step_minutes=15)
    assert slower.forgetting == pytest.approx(pump.forgetting**3, abs=1e-6)
    assert 15 * (slower.Mu + 1) == 5 * (pump.Mu + 1)


@pytest.mark.parametrize("change", [{"beta": 0.1}, {"iterations": 3}, {"alpha": 0}, {"P": 10}])
def test_cgm_falls_back_to_cg_where_rls_cannot_serve(change):
    assert configure("cgm").solver == "rls"
    assert configure("cgm", **change).solver == "cg"


def test_the_fingerprint_follows_the_settings_and_not_the_prefix():
    usual = Plan(configure()).fingerprint
    assert Plan(configure(prefix="other")).fingerprint == usual
    assert Plan(configure(alpha=2)).fingerprint != usual
    assert Plan(configure(prior="paper")).fingerprint != usual


def test_the_fingerprint_follows_the_constants_of_the_method():
    usual = Plan(configure())
    retuned = replace(usual.tuning, whitener=replace(usual.tuning.whitener, gut_minutes=30.0))
    assert Plan(usual.config, retuned).fingerprint != usual.fingerprint


@pytest.mark.slow
def test_a_priors_name_and_source_never_reach_the_c(tmp_path):
    hostile = tmp_path / "#error {{ 1 }}.json"
    hostile.write_text(json.dumps(configure().prior.as_dict() | {"source": "*/ #error /*"}))
    assert build_for(configure(prior=hostile)).source == build_for(configure()).source
    assert build_for(configure(prior=hostile)).header == build_for(configure()).header


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ('version = "1"', {}),
        ('forgetting = " 0,9995 "', {"forgetting": 0.9995}),
        ('forgetting = ".9995"', {"forgetting": 0.9995}),
        ("forgetting = '9.995E-1'", {"forgetting": 0.9995}),
        ('alpha = "+2."', {"alpha": 2}),
        ('basis = "9"', {"basis": 9}),
        ('P = " None"', {}),
        ('prior = "Paper"', {"prior": "paper"}),
        ('guard = "True"', {"guard": True}),
        ('whitener = "false"', {"whitener": False}),
    ],
)
def test_a_value_in_quotes_means_the_same(tmp_path, line, meant):
    (tmp_path / "build.toml").write_text(f'preset = "pump"\n{line}\n')
    assert configure(file=tmp_path / "build.toml").as_dict() == configure(**meant).as_dict()


@pytest.mark.parametrize("line", ['alpha = "1,000"', 'alpha = "nan"', 'P = "1e999"', 'guard = "1"'])
def test_a_value_in_quotes_that_is_unclear_is_refused(tmp_path, line):
    (tmp_path / "build.toml").write_text(line)
    with pytest.raises(InputError, match=rf"build\.toml: {line.split()[0]}: must be"):
        configure(file=tmp_path / "build.toml")


@pytest.mark.parametrize("preset", WITH_DOSES)
def test_the_guard_and_the_journal_stay_out_of_the_fingerprint_and_come_back_from_a_file(preset):
    bare, optioned = configure(preset), configure(preset, guard=False, journal=True)
    assert Plan(optioned).fingerprint == Plan(bare).fingerprint
    assert optioned.as_dict() == bare.as_dict() | {"guard": False, "journal": True}
    assert configure(**optioned.as_dict()).as_dict() == optioned.as_dict()
    assert (preset_name(optioned), configure(preset)) == (preset, bare)
    assert preset_name(configure(preset, bound_above=4)) is None


def test_a_flag_turns_a_files_journal_off_with_its_sizes(tmp_path):
    (tmp_path / "build.toml").write_text("journal = true\njournal_minutes = 60\n")
    assert configure(file=tmp_path / "build.toml", journal=False).as_dict() == configure().as_dict()


@pytest.mark.slow
def test_a_private_name_makes_room_for_a_prefix():
    need("cc")
    build = build_for(configure("cgm", prefix="known"))  # the source has known_sample
    assert Compiled(build, Profile(40, 1, 7)).selftest() == Status.OK


def test_the_docs_have_every_key_and_every_presets_values():
    page = (ROOT / "docs" / "configuration.md").read_text("utf-8")
    named = re.findall(r"`(\w+)`", "".join(re.findall(r"(?m)^\| (.*?) \|", page)))
    assert set(named) >= {*PRESETS, *KEYS}
    assert preset_table() in (ROOT / "docs" / "results" / "presets.md").read_text("utf-8")
