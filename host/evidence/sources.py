"""Which files were checked, and whether they are what this release generates."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from glucofir.codegen import manifest
from glucofir.codegen.build import Build, build_for

AS_GENERATED = "as generated"
EDITED = "EDITED since it was generated"
OTHER_RELEASE = "as its manifest lists it, but NOT what this release generates"


@dataclass(frozen=True)
class Source:
    name: str
    sha256: str  # of the file's bytes, as sha256sum gives it
    remark: str

    @property
    def differs(self) -> bool:
        return self.remark in (EDITED, OTHER_RELEASE)


def sources_of(build: Build, folder: Path | None) -> list[Source]:
    """Without a folder, they are the files that `generate` would write."""
    fresh = build_for(build.plan.config).files()
    names = list(build.c_files())
    if folder is None:
        return [_source(name, fresh[name].encode(), AS_GENERATED) for name in names]
    stored = manifest.read_manifest(folder / manifest.NAME)
    listed, sources = stored["files"], []
    # Beside the C, a file that was deleted cannot ship.
    names += [name for name in listed if name not in names and _is_file_in(folder, name)]
    for name in names:
        content = (folder / name).read_bytes()
        wanted = manifest.digest(fresh[name].encode()) if name in fresh else listed[name]
        remarks = {str(listed.get(name)): OTHER_RELEASE, str(wanted): AS_GENERATED}
        sources.append(_source(name, content, remarks.get(manifest.digest(content), EDITED)))
    content = (folder / manifest.NAME).read_bytes()
    return [*sources, _source(manifest.NAME, content, f"by glucofir {stored.get('glucofir')}")]


def _is_file_in(folder: Path, name: str) -> bool:
    path = folder / name
    return name.isprintable() and path.is_file() and path.resolve().is_relative_to(folder.resolve())


def _source(name: str, content: bytes, remark: str) -> Source:
    return Source(name, hashlib.sha256(content).hexdigest(), remark)
