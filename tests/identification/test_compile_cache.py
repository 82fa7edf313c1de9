"""The cache of compiled libraries."""

import errno
from pathlib import Path

import pytest

from glucofir import InputError, configure
from glucofir.codegen import build
from glucofir.codegen.compiling.cache import cached_library, remembered

LIBRARY = bytes(range(256)) * 4


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def test_a_sound_library_is_made_once():
    first = cached_library("key", lambda: LIBRARY)
    assert cached_library("key", pytest.fail) == first
    assert cached_library("other", lambda: b"other").read_bytes() == b"other"


@pytest.mark.parametrize("damaged", [b"", LIBRARY[:500], LIBRARY[:-1] + b"\0"], ids=len)
def test_a_damaged_library_is_made_anew(damaged):
    cached_library("key", lambda: LIBRARY).write_bytes(damaged)
    path = cached_library("key", lambda: LIBRARY)
    assert path.read_bytes() == LIBRARY
    assert list(path.parent.iterdir()) == [path]


def test_a_text_is_made_once_unless_it_is_damaged(tmp_path):
    assert remembered("key", lambda: "first") == remembered("key", pytest.fail) == "first"
    (path,) = (tmp_path / "glucofir").iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert remembered("key", lambda: "second") == "second"


def test_c_is_rendered_anew_for_other_sources_settings_or_files(tmp_path, monkeypatch):
    rendered, made = [], build.build_for.__wrapped__
    monkeypatch.setattr(build, "_render_c", lambda plan: (rendered.append(plan), "", {}))
    (tmp_path / "sources").mkdir()
    monkeypatch.setattr(build.c_templates, "__path__", [str(tmp_path / "sources")])
    monkeypatch.setattr(build, "_digest_of_sources", build._digest_of_sources.__wrapped__)
    prior = tmp_path / "prior.json"
    for template, name, settings, count in (
        ("a", "default", {}, 1),
        ("a", "default", {}, 1),
        ("b", "default", {}, 2),
        ("b", "default", {"sensor_max_mgdl": 500}, 3),
        ("b", "paper", {}, 4),
    ):
        (tmp_path / "sources" / "part.c.j2").write_text(template)
        prior.write_text(configure(prior=name).prior.to_json())
        made(configure("full", prior=prior, **settings))
        assert len(rendered) == count


def test_an_error_in_writing_names_the_path(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(InputError, match="No space left") as refusal:
        cached_library("key", lambda: LIBRARY)
    assert str(tmp_path / "glucofir") in str(refusal.value)
    assert not list((tmp_path / "glucofir").iterdir())


def test_without_a_home_nothing_is_kept_there(tmp_path):
    (tmp_path / "glucofir").write_text("not a folder")
    path = cached_library("homeless", lambda: LIBRARY)
    assert path.read_bytes() == LIBRARY and tmp_path not in path.parents
