"""A configuration from a preset, a TOML file or a manifest."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from glucofir.base.errors import InputError
from glucofir.base.files import read_text
from glucofir.codegen.manifest import manifest_settings
from glucofir.pyref.config import KEYS, Config, precheck, resolve
from glucofir.pyref.keys import ABSENT, FILE_KEYS, REAL_NUMBERS, SWITCHES, WHOLE_NUMBERS, refuse
from glucofir.pyref.migrations.settings import without_family

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT_VERSION = 1
LARGEST_BYTES = 16 << 20

_UNSEEN = str.maketrans("\u00a0\u202f", "  ", "\u200b\ufeff\x1a")  # no error could point at them
# 0,995 can only be a decimal comma. 1,000 might be a thousand, and stays an error.
_DECIMAL_COMMA = re.compile(r"(=[ \t]*(?:0(?=,)|\d+(?!,\d{3}\b))),(?=\d+[ \t]*(?:#|$))", re.M)
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_TRUTHS = {"true": True, "false": False}


def configure(
    preset: str | None = None, *, file: str | os.PathLike[str] | None = None, **overrides: Any
) -> Config:
    """A preset (`pump` by default), or a TOML file or a build's manifest, with some keys changed.

    Raises InputError, naming the key.
    """
    if file is None:
        return resolve(preset, **overrides)
    path = Path(file)
    if preset is not None:
        refuse("preset", f"cannot go with a file; name it inside {path}")
    given = precheck(overrides)
    text = read_text(path, LARGEST_BYTES)
    stored = manifest_settings(path) if text.lstrip().startswith("{") else None
    try:
        settings = _toml_settings(text, path.parent) if stored is None else stored
        if given.get("journal") is False:  # its sizes go with it
            settings = {k: value for k, value in settings.items() if not k.startswith("journal_")}
        return resolve(**(settings | given))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _toml_settings(text: str, folder: Path) -> dict[str, Any]:
    spellings = {key.lower(): key for key in (*KEYS, "family", "preset", "version")}
    settings: dict[str, Any] = {}
    for spelling, value in _parse(text).items():
        key = spellings.get(spelling.strip().lower().replace("-", "_"), spelling)
        if key in settings:
            refuse(key, "is given twice")
        if isinstance(value, dict):
            refuse(f"[{spelling}]", "a configuration has no tables; put its keys at the top")
        settings[key] = _as_meant(key, value)
    if not settings:
        raise InputError('no settings; the least is preset = "pump"')
    if (version := settings.pop("version", FORMAT_VERSION)) != FORMAT_VERSION:
        refuse("version", f"this release reads version {FORMAT_VERSION}, not {version!r}")
    for key, kind in FILE_KEYS.items():
        if isinstance(name := settings.get(key), str) and name not in kind.shipped:
            is_shipped = name.lower() in kind.shipped and not (folder / name).exists()
            settings[key] = name.lower() if is_shipped else folder / name
    return without_family(settings)


def _as_meant(key: str, value: Any) -> Any:
    """A name in capitals, or a number or a truth in quotes, can mean only one thing."""
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    if key in SWITCHES:
        return _TRUTHS.get(text, value)
    if key in (*WHOLE_NUMBERS, *REAL_NUMBERS, "version"):
        text = _DECIMAL_COMMA.sub(r"\1.", f"={text}")[1:]
        if not _NUMBER.fullmatch(text):
            return text if text in ABSENT.values() else value
        return int(number) if (number := float(text)).is_integer() and number < 1e15 else number
    return text if key in ("preset", "family") else value


def _parse(text: str) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", text).translate(_UNSEEN)
    try:
        return tomllib.loads(_DECIMAL_COMMA.sub(r"\1.", text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"not TOML: {error}") from None
