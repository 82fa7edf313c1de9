"""A build's files in a scratch folder, beside the C programs that check it."""

import json
import re
from importlib import resources
from pathlib import Path
from typing import Any

from glucofir.base.files import write_together
from glucofir.codegen.build import Build
from glucofir.pyref.migrations.states import earlier_builds

FACTS = "build-facts.h"  # no prefix has a hyphen


def sources(build: Build) -> list[str]:
    return [name for name in build.c_files() if name.endswith(".c")]


def width_flags(build: Build) -> dict[str, str]:
    """The preprocessor flag for each portable vector width. No analyser here reads Helium."""
    compact = f"{build.prefix.upper()}_COMPACT"
    widths = {"scalar": f"-U{compact}", "compact": f"-D{compact}"}
    return widths if compact in build.source else {"scalar": widths["scalar"]}


def method_notes(build: Build) -> dict[str, Any]:
    """What assurance.json beside a method's templates tells the analysers, if there is one."""
    name = f"{build.plan.config.method}/assurance.json"
    path = resources.files("glucofir.c_templates").joinpath(name)
    return dict(json.loads(path.read_text("utf-8"))) if path.is_file() else {}


def own_program(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def write_folder(folder: Path, build: Build, programs: dict[str, str]) -> None:
    """Programs are written for the default prefix, and may include FACTS."""
    files = build.c_files() | {FACTS: _facts(build)}
    files |= {name: with_prefix(build, text) for name, text in programs.items()}
    write_together({folder / name: text for name, text in files.items()})


def with_prefix(build: Build, text: str) -> str:
    prefixes = {"glucofir": build.prefix, "GLUCOFIR": build.prefix.upper()}
    return re.sub("|".join(prefixes), lambda found: prefixes[found[0]], text)


def _type_filled_by(build: Build, read_out: str) -> str:
    found = re.search(rf" {build.prefix}_{read_out}\([^,]*,\s*(\w+)", build.header)
    return found[1] if found else "void"


def _facts(build: Build) -> str:
    further = " ".join(
        f"READ_OUT({index}, {build.prefix}_{name}, {_type_filled_by(build, name)})"
        for index, name in enumerate(build.plan.api.further)
    )
    lines = [f'#include "{name}"' for name in build.c_files() if name.endswith(".h")]
    lines += [f"#define HAS_JOURNAL {int(build.plan.config.journal)}"]
    lines += [f"#define HAS_DOSES {int(build.plan.api.doses)}"]
    lines += [f"#define HAS_RISK {int(build.plan.api.risks)}"]
    around = build.plan.saved_bytes - build.plan.layout.kept_bytes
    earlier = sorted({each.length + around for each in earlier_builds(build.plan)})
    lines += [f"#define EARLIER_BLOBS {' '.join(f'EARLIER_BLOB({size}u)' for size in earlier)}"]
    if build.plan.api.risks:
        is_real = build.plan.api.probability.kind == "f"
        lines += [f"#define PROBABILITY {f'{build.prefix}_real' if is_real else 'int32_t'}"]
    return "\n".join([*lines, f"#define FURTHER_READ_OUTS {further}", ""])
