"""Writing a build's folder: all of it or none, and never over a file that is someone else's."""

import os
import time
from collections.abc import Mapping
from pathlib import Path

from glucofir import c_templates
from glucofir.base.errors import InputError
from glucofir.base.files import leftovers, write_together
from glucofir.codegen import manifest
from glucofir.codegen.build import build_for
from glucofir.pyref.config import Config

WRITING_SECONDS = 1.0  # in which a run that is alive moves its drafts into place


def generate(config: Config, out: str | os.PathLike[str], package: str | None = None) -> list[Path]:
    """Write the C for `config` into the folder `out`, and return the files' paths.

    `package` is "arduino", "platformio" or "zephyr". An earlier build in `out` is replaced.
    """
    folder, files = Path(out), build_for(config).files(package)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder")
    try:
        left = _left_by_killed_runs(folder)
        manifests = [folder / manifest.NAME, *leftovers(folder, manifest.NAME)]
        earlier = {name for path in manifests for name in _earlier_build(folder, path)}
        changed = _changed_files(folder, files, earlier)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot write: {error.strerror}") from None
    stale = [*(folder / name for name in earlier - files.keys()), *left]
    write_together({**changed, **dict.fromkeys(stale)}, shared=True)
    return [folder / name for name in files]


def _left_by_killed_runs(folder: Path) -> list[Path]:
    packages = Path(c_templates.__path__[0], "packages")
    inner = {Path(*path.relative_to(packages).parts[1:-1]) for path in packages.rglob("*.j2")}
    left = [path for each in sorted(inner) for path in leftovers(folder / each)]
    if left:
        time.sleep(WRITING_SECONDS)
    return [path for path in left if os.path.lexists(path)]


def _earlier_build(folder: Path, its_manifest: Path) -> set[str]:
    """The files that a manifest lists, and that are still as they were written."""
    try:
        listed = manifest.read_manifest(its_manifest)["files"]
    except InputError:
        return set()
    inside = folder.resolve()
    return {its_manifest.name} | {
        name
        for name, digest in listed.items()
        if name.isprintable()
        and (folder / name).resolve().is_relative_to(inside)
        and _digest_of(folder / name) == digest
    }


def _digest_of(path: Path) -> str:
    return manifest.digest(path.read_bytes()) if path.is_file() else ""


def _changed_files(folder: Path, files: Mapping[str, str], earlier: set[str]) -> dict[Path, bytes]:
    """A file that would not change is left alone, so build tools see nothing new."""
    changed = {}
    for name, text in files.items():
        path, content = folder / name, text.encode()
        if _digest_of(path) == manifest.digest(content):
            continue
        if os.path.lexists(path) and name not in earlier:
            raise InputError(
                f"{path}: glucofir did not write this file, or it was edited since. "
                "Move it away or choose another folder; nothing was changed"
            )
        changed[path] = content
    return changed
