"""Test vectors: calls, and the bits that the reference gives. vectors.md has the format."""

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from glucofir.base.errors import InputError
from glucofir.base.files import check_format, read_json, write_together
from glucofir.base.progress import progress
from glucofir.base.version import VERSION
from glucofir.codegen import manifest
from glucofir.codegen.assurance import corners, journal_corners
from glucofir.codegen.assurance.fuzz import Fuzzer
from glucofir.codegen.assurance.script import PROFILE, Call, Script
from glucofir.pyref.api.structs import Struct
from glucofir.pyref.interface import MINUTES_A_DAY, Profile
from glucofir.pyref.journal.events import EVENT_DTYPE
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

FORMAT, FORMAT_VERSION = "glucofir-vectors", 2
INDEX = "vectors.json"
NAMES = (INDEX, "README.md", "samples.csv", "refusals.csv", "journal.csv")
HEADER = "call,a,b,input,result,output,state_crc,journal_crc"


class _Table(Script):
    """Keeps each call as a row, and not the state after it."""

    def __init__(self, plan: Plan, profile: Profile) -> None:
        self.rows = [HEADER]
        super().__init__(plan, profile)

    def keep(self, call: Call) -> None:
        a, b = (*call.numbers, "", "")[:2]
        sums = (f"{zlib.crc32(each):08x}" if each else "" for each in (call.state, call.journal))
        cells = (call.name.replace(" ", "_"), a, b, call.given.hex(), call.result, call.out.hex())
        self.rows.append(",".join(map(str, (*cells, *sums))))


def check_folder(folder: Path) -> None:
    """Of the files that are there, only an earlier export's may be replaced."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    if not nearest.is_dir() or not os.access(nearest, os.R_OK | os.W_OK | os.X_OK):
        raise InputError(f"--vectors {folder}: {nearest} is no folder that can be written to")
    listed = _earlier_export(folder)
    for path in (folder / name for name in NAMES if os.path.lexists(folder / name)):
        is_ours = listed and (path.name == INDEX or listed.get(path.name) == _digest_of(path))
        if not is_ours:
            raise InputError(
                f"--vectors {folder}: {path.name} is not from an earlier export, or was edited "
                "since. Move it away or choose another folder"
            )


def write_vectors(folder: Path, plan: Plan, profile: Profile, samples: Array) -> dict[str, int]:
    """Gives the number of calls in each file."""
    with np.errstate(all="ignore"):
        tables = {"samples.csv": _life(plan, profile, samples), "refusals.csv": _refusals(plan)}
        if plan.config.journal:
            tables["journal.csv"] = _events(plan, profile)
    counts = {name: len(table.rows) - 1 for name, table in tables.items()}
    files = {name: "\n".join([*table.rows, ""]) for name, table in tables.items()}
    files["README.md"] = resources.files(__package__).joinpath("vectors.md").read_text("utf-8")
    index = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "glucofir": VERSION,
        "fingerprint": f"{plan.fingerprint:08x}",
        "config": plan.config.as_dict(),
        "files": {name: manifest.digest(text.encode()) for name, text in files.items()},
        "calls": counts,
        "structs": {name: list(_members(each)) for name, each in _structs(plan).items()},
    }
    files[INDEX] = json.dumps(index, indent=2) + "\n"
    check_folder(folder)
    write_together({folder / name: files.get(name) for name in NAMES})
    return counts


def _life(plan: Plan, profile: Profile, samples: Array) -> _Table:
    table = _Table(plan, profile)
    for count in progress(range(1, len(samples) + 1), "vectors"):
        call = "step" if count % 2 else "step_and_forecast"
        table.call(call, plan.api.encode_samples(samples[count - 1 : count]))
        if count % plan.steps(MINUTES_A_DAY) == 0 or count == len(samples):
            corners.read_everything(table)
        elif count % plan.steps(60) == 0:
            table.forecast()
    blob = table.reference.save()
    table.selftest()
    table.load("restore", blob)
    return table


def _refusals(plan: Plan) -> _Table:
    table = _Table(plan, PROFILE)
    fuzzer = Fuzzer(plan, seed=2, script=table)
    fuzzer.live(plan.pause_steps + 20)
    for corner in (corners.bad_input, corners.bad_blobs, corners.no_sensor):
        table.load("restore", fuzzer.blob)
        corner(fuzzer)
    return table


def _events(plan: Plan, profile: Profile) -> _Table:
    table = _Table(plan, profile)
    journal_corners.ordinary_use(table)
    return table


def _structs(plan: Plan) -> dict[str, Struct]:
    """By the call that takes or fills in each."""
    api = plan.api
    given = {"init input": api.profile, "step input": api.sample, "forecast input": api.dose}
    given |= {"step_and_forecast input": api.sample, "step_and_forecast output": api.outlook}
    if api.risks:
        given["risk input"] = api.crossing
        given["risk output"] = np.dtype([("probability", api.probability)])
    events = {"journal_add input": EVENT_DTYPE} if plan.config.journal else {}
    return given | events | {f"{name} output": each for name, each in api.read_outs.items()}


def _members(struct: Struct, path: Sequence[str] = (), at: int = 0) -> Iterator[dict[str, Any]]:
    for name, (member, offset, *_) in (struct.fields or {}).items():
        if member.names:
            yield from _members(member, (*path, name), at + offset)
        else:
            count = member.itemsize // member.base.itemsize
            place = {"name": ".".join((*path, name)), "offset": at + offset}
            yield place | {"type": member.base.name, "count": count}


def _earlier_export(folder: Path) -> dict[str, Any]:
    try:
        files = check_format(read_json(folder / INDEX), FORMAT, FORMAT_VERSION, INDEX).get("files")
    except InputError:
        return {}
    return files if isinstance(files, dict) else {}


def _digest_of(path: Path) -> str:
    return manifest.digest(path.read_bytes()) if path.is_file() and os.access(path, os.R_OK) else ""
