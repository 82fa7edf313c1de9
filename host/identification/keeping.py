"""Saving to a state's file, so that no update and no earlier state is ever lost."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from glucofir.base.errors import InputError
from glucofir.base.files import leftovers, remove
from glucofir.identification.state_file import StateFile, read_state_file
from glucofir.records.parsing.text import shown

WAIT_SECONDS = 600


class Keeping(NamedTuple):
    path: Path | None  # of the new state
    files: dict[Path, bytes]  # all that is to be written
    remarks: list[str]


@contextlib.contextmanager
def held(path: Path | None) -> Iterator[StateFile | None]:
    """The state in `path`, if there is one. Any other run on that file waits until this ends."""
    if path is None:
        yield None
        return
    real = Path(os.path.realpath(path))
    with contextlib.ExitStack() as stack:
        if real.parent.is_dir() and os.access(real.parent, os.W_OK):  # or no run can save there
            _lock(real, stack)
            remove(*leftovers(real.parent, real.name))
        yield read_state_file(path) if path.exists() else None


def keep(path: Path | None, saved: StateFile | None, blob: bytes, is_dump: bool) -> Keeping:
    if path is None or saved is None:
        return Keeping(path, {path: blob} if path else {}, [])
    if is_dump:
        beside = beside_dump(path)
        remark = f"{path} is a device's dump, and is kept; saved {beside}"
        return Keeping(beside, {beside: blob}, [remark])
    if blob == saved.data:
        return Keeping(path, {}, [])
    before = path.with_name(f"{path.name}.before-{saved.checksum}")
    remark = f"Saved {path}; it held what {before} holds."
    return Keeping(path, {before: saved.data, path: blob}, [remark])


def beside_dump(dump: Path) -> Path:
    """Where a state goes that continues a device's dump."""
    path = dump.with_name(dump.name + ".resumed")
    if os.path.lexists(path):
        cause = f"a device's dump is never changed, and {shown(path)} exists already"
        raise InputError(f"--state {shown(dump)}: {cause}. Go on from that, or remove it")
    return path


def _lock(path: Path, stack: contextlib.ExitStack) -> None:
    import filelock  # slow to load, and most runs have no state

    lock = path.with_name(f".{path.name[:48]}.lock")
    try:
        stack.enter_context(filelock.FileLock(lock, WAIT_SECONDS, mode=0o600))
    except filelock.Timeout:
        cause = f"another run has been using it for {WAIT_SECONDS} seconds; try again later"
        raise InputError(f"--state {shown(path)}: {cause}") from None
    stack.callback(remove, lock)  # while it is held; a run that waits then makes a new one
