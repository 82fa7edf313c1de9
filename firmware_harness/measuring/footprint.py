"""The RAM and flash of a program that links some of a build's calls, or all of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from glucofir.base.errors import InputError
from glucofir.codegen.build import Build
from glucofir.firmware_harness.measuring.journal import journal_bytes
from glucofir.firmware_harness.running.firmware import Firmware
from glucofir.pyref.journal.engine import CALLS as JOURNAL_CALLS
from glucofir.pyref.journal.sizes import Sizes
from glucofir.pyref.plan import Plan


@dataclass(frozen=True)
class Footprint:
    state_bytes: int
    journal_bytes: int  # 0 without one
    static_bytes: int
    worst_stack_bytes: int  # of the linked calls that have a bound
    blob_bytes: int  # the largest that a linked call saves or loads, or 0
    flash_bytes: int

    @property
    def ram_bytes(self) -> int:
        """Enough even if the blob is a static array."""
        held = self.state_bytes + self.journal_bytes + self.static_bytes
        return held + self.worst_stack_bytes + self.blob_bytes


def every_call(plan: Plan) -> list[str]:
    journal = [f"journal_{name}" for name in JOURNAL_CALLS] if plan.config.journal else []
    return [*plan.api.calls, *journal]


def linked_calls(plan: Plan, names: Sequence[str] | None) -> list[str]:
    """A name may have the build's prefix. None is every call."""
    known = every_call(plan)
    by_spelling = {f"{plan.config.prefix}_{name}": name for name in known} | {n: n for n in known}
    for name in names or ():
        if name not in by_spelling:
            raise InputError(f"--calls: {name!r} is not one of {', '.join(known)}")
    return list(dict.fromkeys(by_spelling[name] for name in names)) if names else known


def blob_bytes(plan: Plan, calls: Sequence[str]) -> int:
    blobs = dict.fromkeys(("save", "restore", "adopt"), plan.saved_bytes)
    if plan.config.journal:
        blobs |= dict.fromkeys(("journal_save", "journal_restore"), Sizes(plan).saved_bytes)
    return max(blobs.get(name, 0) for name in calls)


def footprint(build: Build, firmware: Firmware, calls: Sequence[str]) -> Footprint:
    sizes = firmware.sizes_of(calls)
    has_journal = any(name.startswith("journal_") for name in calls)
    return Footprint(
        state_bytes=firmware.state_bytes,
        journal_bytes=journal_bytes(build, firmware) if has_journal else 0,
        static_bytes=sizes.static_ram_bytes,
        worst_stack_bytes=max(firmware.stack.bytes_by_call[name] or 0 for name in calls),
        blob_bytes=blob_bytes(build.plan, calls),
        flash_bytes=sizes.flash_bytes,
    )
