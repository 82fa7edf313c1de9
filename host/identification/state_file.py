"""A saved state as a file: reading it, and telling what it holds."""

import functools
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from glucofir.identification.engine import ANY_PROFILE, reference_for
from glucofir.identification.export import present_facts, summary_facts
from glucofir.identification.present import Learning, Outlook
from glucofir.identification.readouts import Summary
from glucofir.identification.resume import REFUSALS, StateError, resume
from glucofir.pyref.api import storage
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.config import Config, resolve
from glucofir.pyref.interface import MARK_MINUTES, Profile, Status
from glucofir.pyref.migrations.states import opens
from glucofir.pyref.plan import Plan
from glucofir.pyref.presets import PRESETS
from glucofir.records.parsing.text import shown

LARGEST_BYTES = 64 << 20  # well above what the largest configuration saves


@dataclass(frozen=True)
class Opened:
    """A saved state under its own configuration."""

    engine: Engine
    profile: Profile
    summary: Summary | None  # None in a build without doses

    @property
    def outlook(self) -> Outlook | None:
        return Outlook.now(self.engine)

    @property
    def learning(self) -> Learning | None:
        return Learning.now(self.engine) if self.summary else None

    def facts(self) -> dict[str, Any]:
        of_glucose = {
            "config": self.engine.plan.config.as_dict(),
            "step_minutes": self.engine.plan.config.step_minutes,
            "next_number": self.engine.next_number,
            **present_facts(self.outlook, self.learning),
        }
        if self.summary is None:
            return of_glucose
        insulin, carbs = self.engine.responses()[1] or (None, None)
        return {
            **of_glucose,
            "profile": asdict(self.profile),
            **summary_facts(self.summary),
            "insulin_response": insulin,
            "carb_response": carbs,
        }


@dataclass(frozen=True)
class StateFile:
    """One whose checksum holds."""

    name: str
    data: bytes
    version: int
    length: int  # of the state; a dump of a flash page goes on after it
    blob: storage.Blob

    @property
    def own_bytes(self) -> bytes:
        return self.data[: self.length]

    @property
    def checksum(self) -> str:
        return self.own_bytes[-4:][::-1].hex()

    @property
    def has_responses(self) -> bool:
        """A build without doses saves zeros in their place."""
        return bool(self.blob.marks.any())

    def fits(self, config: Config) -> bool:
        return opens(Plan(config), self.blob.fingerprint)

    def facts(self) -> dict[str, Any]:
        """What needs no configuration."""
        insulin, carbs = self.blob.marks.reshape(2, -1)
        return {
            "format": "saved-state",
            "version": self.version,
            "saved_bytes": self.length,
            "trailing_bytes": len(self.data) - self.length,
            "fingerprint": f"{self.blob.fingerprint:08x}",
            "mark_minutes": list(map(int, MARK_MINUTES)),
            "insulin_at_marks": insulin,
            "carb_at_marks": carbs,
        }

    def preset(self) -> str | None:
        return _preset_of(self.blob.fingerprint)

    def open(self, config: Config) -> Opened:
        engine = reference_for(Plan(config), ANY_PROFILE)
        if not opens(engine.plan, self.blob.fingerprint):
            preset = self.preset()
            fix = f"--preset {preset}" if preset else "its flags, or its manifest.json as --config"
            raise StateError(
                f"{self.name}: saved by another configuration (fingerprint "
                f"{self.blob.fingerprint:08x}, not {engine.plan.fingerprint:08x}); give {fix}"
            )
        try:
            profile = resume(engine, self.data, {})
        except StateError as error:
            raise StateError(f"{self.name}: {error}") from None
        if not config.doses:
            return Opened(engine, profile, None)
        status, summary = engine.summary()
        if status != Status.OK:
            raise StateError(f"{self.name}: it was damaged before it was saved ({status.name})")
        return Opened(engine, profile, Summary.of(summary))


@functools.cache
def _preset_of(fingerprint: int) -> str | None:
    return next((name for name in PRESETS if opens(Plan(resolve(name)), fingerprint)), None)


def is_state_file(path: Path) -> bool:
    """A pipe is never one, as looking would use it up."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(storage.MAGIC)) == storage.MAGIC


def read_state_file(path: Path) -> StateFile:
    name = shown(path)
    if not is_state_file(path):
        raise StateError(f"{name}: not a saved state, which is a file that starts with GFIR")
    with path.open("rb") as file:
        data = file.read(LARGEST_BYTES + 1)
    if len(data) > LARGEST_BYTES:
        raise StateError(f"{name}: larger than the limit of {LARGEST_BYTES:,} bytes")
    _, version, length = storage.ENVELOPE.unpack_from(data.ljust(storage.ENVELOPE.size, b"\xff"))
    blob = storage.unpack(data)
    if blob is Status.TOO_NEW:
        raise StateError(f"{name}: {REFUSALS[blob]} (it has version {version}, {length:,} bytes)")
    if isinstance(blob, Status):
        cause = "it is cut short" if length > len(data) else "it fails its checks"
        raise StateError(f"{name}: this saved state is corrupt: {cause}")
    return StateFile(name, data, version, length, blob)
