"""Checking where results will go, before any work is done."""

import os
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from glucofir.base.errors import InputError
from glucofir.identification.state_file import is_state_file
from glucofir.pyref.prior import load_prior
from glucofir.records import limits, read
from glucofir.records.parsing.sources import DATA_SUFFIXES
from glucofir.records.parsing.text import shown

OWN_MARKS = (b",forecast_30_mgdl,", b'<meta name="generator" content="glucofir')


class Output(NamedTuple):
    flag: str
    path: Path


def named_outputs(**paths: Path | None) -> list[Output]:
    return [Output(f"--{flag}", path) for flag, path in paths.items() if path]


def check_outputs(
    outputs: Sequence[Output], inputs: Sequence[Path], make_folders: bool = False
) -> None:
    """Refuse one that cannot be written, or that would replace an input, a record or another."""
    read_files = {_identity(path) for each in inputs for path in _files_of(each)} if outputs else ()
    folders = {_real(path) for path in inputs if path.is_dir()}
    taken: dict[str, str] = {}
    for flag, path in outputs:
        if path.exists() and not (path.is_file() or path.is_dir()):
            continue  # a device or a pipe, which loses nothing
        real = _real(path)
        place = str(real).casefold()  # some file systems ignore case
        if cause := _unwritable(real, make_folders):
            pass
        elif place in taken:
            cause = f"{taken[place]} writes there too"
        elif real.exists() and _identity(real) in read_files:
            cause = "this is an input, and would be overwritten"
        elif folders.intersection(real.parents) and real.suffix.lower() in DATA_SUFFIXES:
            cause = "this is inside a record's folder, and would be read as part of it"
        elif real.exists() and flag != "--state":
            cause = _precious(real)
        if cause:
            raise InputError(f"{flag} {shown(path)}: {cause}")
        taken[place] = flag


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def _files_of(path: Path) -> Iterator[Path]:
    inside = islice(path.rglob("*"), limits.FILES)
    found = (each for each in inside if each.suffix.lower() in DATA_SUFFIXES)
    return filter(os.path.isfile, found if path.is_dir() else [path])


def _unwritable(path: Path, make_folders: bool) -> str:
    folder = next(parent for parent in (*path.parents, path) if parent.exists())
    if path.is_dir():
        return "this is a folder; name a file"
    if path.is_symlink():
        return "this is a loop of links"
    if not folder.is_dir():
        return f"{shown(folder)} is not a folder"
    if folder != path.parent and not make_folders:
        return "its folder does not exist"
    if not os.access(folder, os.W_OK | os.X_OK) or (path.exists() and not os.access(path, os.W_OK)):
        return "no permission to write"
    return ""


def _precious(path: Path) -> str:
    """`--trace *.csv` makes the first record the output, and no input."""
    with path.open("rb") as file:
        head = file.read(512)
    if any(mark in head for mark in OWN_MARKS):
        return ""
    if is_state_file(path):
        return "this holds a saved state, which would be overwritten"
    if _is_prior(path):
        return "this holds a prior, which would be overwritten"
    try:
        read(path, date_order="dmy")
    except InputError:
        return ""
    return "this holds a record, which would be overwritten"


def _is_prior(path: Path) -> bool:
    """A configuration file may name one, so it is told by its content."""
    try:
        return bool(load_prior(path))
    except InputError:
        return False
