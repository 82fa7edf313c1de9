"""The manifest: all that is needed to make a build again, and which files belong to it."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from glucofir.base.errors import InputError
from glucofir.base.files import check_format, read_json
from glucofir.base.version import VERSION
from glucofir.pyref.config import Config, resolve
from glucofir.pyref.keys import FILE_KEYS
from glucofir.pyref.migrations.settings import of_manifest
from glucofir.pyref.plan import Plan

NAME = "manifest.json"
FORMAT = "glucofir-manifest"
FORMAT_VERSION = 2


def digest(content: bytes) -> str:
    """A checkout may change line endings, which is no edit."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def manifest_text(plan: Plan, files: Mapping[str, str]) -> str:
    head = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "glucofir": VERSION,
        "fingerprint": f"{plan.fingerprint:08x}",
        "config": plan.config.as_dict(),
        "files": {name: digest(files[name].encode()) for name in sorted(files)},
    }
    text = json.dumps(head, indent=2).removesuffix("\n}")
    for key in plan.config.file_keys:
        copy = getattr(plan.config, key).to_json().rstrip().replace("\n", "\n  ")
        text += f',\n  "{key}": {copy}'
    return text + "\n}\n"


def read_manifest(path: Path) -> Mapping[str, Any]:
    stored = check_format(read_json(path), FORMAT, FORMAT_VERSION, path)
    for key in ("config", "files"):
        if not isinstance(stored.get(key), dict):
            raise InputError(f"{path}: {key}: missing, or not an object")
    return stored


def manifest_settings(path: Path) -> dict[str, Any]:
    """The arguments of `resolve`, with the manifest's own copy of each file, such as the prior."""
    stored = read_manifest(path)
    try:
        settings = of_manifest(stored["config"]) if stored["version"] == 1 else {**stored["config"]}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for key, kind in FILE_KEYS.items():
        if key in settings or (key == "prior" and settings.get("basis") != 0):
            if not isinstance(stored.get(key), dict):
                raise InputError(f"{path}: {key}: missing, or not an object")
            settings[key] = kind.parse(stored[key], str(settings.get(key, "")), f"{path}: {key}")
    return settings


def manifest_config(path: Path) -> Config:
    settings = manifest_settings(path)
    try:
        return resolve(**settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
