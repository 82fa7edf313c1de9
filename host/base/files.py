"""Reading text as people save it, and writing a file whole or not at all."""

import contextlib
import json
import os
import re
import shutil
import signal
import stat
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from glucofir.base.errors import InputError
from glucofir.base.text import decode

STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]


def read_text(path: Path, limit_bytes: int) -> str:
    """A small UTF-8, UTF-16 or Windows-1252 file, with or without a byte-order mark."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > limit_bytes:
        raise InputError(f"{path}: larger than the limit of {limit_bytes:,} bytes")
    return decode(raw)


def read_json(path: Path, limit_bytes: int = 16 << 20) -> Any:
    text = read_text(path, limit_bytes)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or holds a number too long") from None


def check_format(stored: object, name: str, version: int, where: object) -> Mapping[str, Any]:
    """`stored`, if it says that it has the format `name`, in this version or an earlier one."""
    kind = name.removeprefix("glucofir-")
    if not isinstance(stored, Mapping) or stored.get("format") != name:
        raise InputError(f'{where}: not a {kind}: "format" must be "{name}"')
    if stored.get("version") not in range(1, version + 1):
        raise InputError(
            f"{where}: version: this release reads {kind}s up to version {version}, "
            f"not {stored.get('version')!r}"
        )
    return stored


def write_whole(path: Path, content: str | bytes, shared: bool = False) -> None:
    """Replace `path` in one move, so that a failure leaves the old file as it was.

    It may hold health data, so only its owner may read it, unless it is `shared`.
    """
    try:
        if path.exists() and not path.is_file():  # a device or pipe is written, not replaced
            path.write_bytes(_encoded(content))
        else:
            _change_together({path: content}, shared)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


def write_together(contents: Mapping[Path, str | bytes | None], shared: bool = False) -> None:
    """Write all of these files, and their folders, or change nothing. None deletes a file."""
    new_folders = {parent for path in contents for parent in path.parents if not parent.exists()}
    try:
        with _signals_held():
            try:
                for folder in sorted(new_folders):
                    folder.mkdir(exist_ok=True)
                _change_together(contents, shared)
            except BaseException:
                for folder in sorted(new_folders, reverse=True):
                    with contextlib.suppress(OSError):
                        folder.rmdir()
                raise
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write: {error.strerror}") from None


def leftovers(folder: Path, name: str | None = None) -> list[Path]:
    """The drafts and copies that a killed writer has left in `folder`, of one file or of any."""
    pattern = rf"\.{re.escape(name[:48]) if name else '.+'}\.[0-9a-f]{{8}}\.(part|old)"
    return [path for path in folder.glob(".*") if re.fullmatch(pattern, path.name)]


def _encoded(content: str | bytes) -> bytes:
    return content.encode("utf-8", "replace") if isinstance(content, str) else content


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name[:48]}.{os.urandom(4).hex()}.{suffix}")


def _change_together(contents: Mapping[Path, str | bytes | None], shared: bool) -> None:
    """Everything is drafted before anything is replaced, and a failed move undoes the others."""
    targets = {path: path if new is None else path.resolve() for path, new in contents.items()}
    drafts = {path: _beside(target, "part") for path, target in targets.items()}
    originals = {path: _beside(target, "old") for path, target in targets.items()}
    with _signals_held(), contextlib.ExitStack() as tidy, contextlib.ExitStack() as undo:
        try:
            for path, content in contents.items():
                tidy.callback(remove, drafts[path], originals[path])
                if content is not None:
                    drafts[path].touch(0o666 if shared else 0o600, exist_ok=False)
                    drafts[path].write_bytes(_encoded(content))
                    # A mode that was chosen stays. One that lets everyone read was only a default.
                    mode = targets[path].stat().st_mode if targets[path].exists() else None
                    if mode is not None and (shared or not mode & stat.S_IROTH):
                        drafts[path].chmod(stat.S_IMODE(mode))
                if len(contents) > 1 and targets[path].exists():
                    if not targets[path].is_symlink():
                        originals[path].touch(0o600, exist_ok=False)
                    shutil.copy2(targets[path], originals[path], follow_symlinks=False)
            for path, content in contents.items():
                if os.path.lexists(originals[path]):
                    undo.callback(os.replace, originals[path], targets[path])
                elif not targets[path].exists():
                    undo.callback(remove, targets[path])
                if content is None:
                    path.unlink(missing_ok=True)
                else:
                    drafts[path].replace(targets[path])
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None  # and not its draft
        undo.pop_all()


def remove(*paths: Path) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """A request to stop takes effect once the files are in order."""
    if threading.current_thread() is not threading.main_thread():  # only it may set handlers
        yield
        return
    received: list[int] = []
    handlers = {n: handler for n in STOP_SIGNALS if (handler := signal.getsignal(n)) is not None}
    for number in handlers:
        signal.signal(number, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
