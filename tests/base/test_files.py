"""Files are written whole and together, whatever interrupts the writer."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from glucofir.base.errors import InputError
from glucofir.base.files import write_together, write_whole

STOPPED_WRITER = """
import os, pathlib, sys
from glucofir.base.files import write_together
method, number = sys.argv[1], int(sys.argv[2])
original = getattr(pathlib.Path, method)
def stopped(*arguments):
    original(*arguments)
    os.kill(os.getpid(), number)
setattr(pathlib.Path, method, stopped)
write_together({pathlib.Path(name): "new" for name in ("a", "b", "sub/c")})
"""


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.is_file() and p.read_text() for p in folder.rglob("*")
    }


@pytest.mark.parametrize("method", ["write_bytes", "replace"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_stop_signal_waits_for_the_files(tmp_path, method, number):
    (tmp_path / "a").write_text("old")
    command = [sys.executable, "-c", STOPPED_WRITER, method, str(int(number))]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup, or in a background job
        assert done.returncode == -number
    assert contents(tmp_path) == {"a": "new", "b": "new", "sub": False, "sub/c": "new"}


@pytest.mark.parametrize("failing_move", range(3))
@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_move_undoes_the_others(tmp_path, monkeypatch, failing_move, error):
    for name in ("stale", "a", "b"):
        (tmp_path / name).write_text("old")
    before, moves = contents(tmp_path), []

    def replace(draft, target):
        if len(moves) == failing_move:
            raise error
        moves.append(os.replace(draft, target))  # noqa: PTH105

    monkeypatch.setattr(Path, "replace", replace)
    wanted = {"stale": None, "a": "new", "sub/c": "new", "b": "new"}
    with pytest.raises((KeyboardInterrupt, InputError)) as raised:
        write_together({tmp_path / name: text for name, text in wanted.items()})
    assert contents(tmp_path) == before
    assert ".part" not in str(raised.value)


def test_a_link_and_a_mode_survive_a_write(tmp_path):
    (target := tmp_path / "target").write_text("old")
    target.chmod(0o600)
    (link := tmp_path / "link").symlink_to(target)
    write_whole(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize(
    ("before", "shared", "after"),
    [(None, False, 0o600), (0o644, False, 0o600), (0o640, False, 0o640), (None, True, 0o644)],
)
def test_a_file_is_its_owners_unless_it_is_shared(tmp_path, before, shared, after):
    if before:
        (tmp_path / "a").touch()
        (tmp_path / "a").chmod(before)
    usual = os.umask(0o022)
    try:
        write_together({tmp_path / "a": "new", tmp_path / "b": "new"}, shared)
    finally:
        os.umask(usual)
    assert (tmp_path / "a").stat().st_mode & 0o777 == after


def test_an_error_names_the_file(tmp_path):
    with pytest.raises(InputError, match=r"absent/out\.csv: cannot write: No such file"):
        write_whole(tmp_path / "absent" / "out.csv", "text")
