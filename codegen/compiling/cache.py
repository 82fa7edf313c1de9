"""What is slow to make, kept between runs: compiled templates, rendered C and libraries.

Loading a damaged one can kill the process, so each is kept with a digest of its bytes.
"""

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from glucofir.base.errors import InputError
from glucofir.base.files import write_whole


def remembered(key: object, make: Callable[[], str]) -> str:
    """The text that is kept under `key`, whose repr must tell all that the text depends on."""
    if (content := recall(key)) is None:
        remember(key, content := make().encode())
    return content.decode()


def recall(key: object) -> bytes | None:
    with contextlib.suppress(OSError):
        digest, _, content = _path_of(key).read_bytes().partition(b"\n")
        return content if digest == _digest(content).encode() else None
    return None


def remember(key: object, content: bytes) -> None:
    with contextlib.suppress(InputError):  # on a full disk it is made again next time
        write_whole(_path_of(key), _digest(content).encode() + b"\n" + content)


def cached_library(key: str, make: Callable[[], bytes]) -> Path:
    """The library that is kept under `key`. One that is absent or damaged is made anew."""
    folder = cache_folder()
    for path in folder.glob(f"{key}-*.so"):
        with contextlib.suppress(OSError):
            if path.name == _name(key, path.read_bytes()):
                return path
            path.unlink()
    content = make()
    path = folder / _name(key, content)
    try:
        write_whole(path, content)
    except InputError as error:
        raise InputError(f"{error}. XDG_CACHE_HOME moves the cache of compiled code") from None
    return path


def cache_folder() -> Path:
    with contextlib.suppress(OSError, RuntimeError):  # without a usable home, nothing is kept
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = (home / "glucofir").absolute()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(folder, os.R_OK | os.W_OK | os.X_OK):
            return folder
    return _scratch_folder()


def _name(key: str, content: bytes) -> str:
    return f"{key}-{_digest(content)[:16]}.so"


def _path_of(key: object) -> Path:
    return cache_folder() / _digest(repr(key).encode())[:32]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@functools.cache
def _scratch_folder() -> Path:
    scratch = tempfile.mkdtemp(prefix="glucofir-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)
