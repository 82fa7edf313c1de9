"""The tables and numbers of a build's sources.

The last bit of a weight or a limit may show in one output of a million, so no run can vouch for it.
"""

import re
from collections import defaultdict

from glucofir.codegen.assurance.headers import Values
from glucofir.codegen.build import Build, build_for

_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
_TABLE = re.compile(r"\bstatic\s+const\s+\w+\s+(\w+)\b[^=;{}]*=\s*(\{[^;]*\})\s*;")
_NUMBER = re.compile(r"^#define (\w+) +(\(?-?\d.*)$", re.MULTILINE)


def compare_constants(build: Build) -> Values:
    """With those that this release generates, as spelled. One that is gone is left to the bits."""
    wanted, found = _constants(build_for(build.plan.config)), _constants(build)
    changed = (
        f"{name} in {file} does not have the generated value"
        for (file, name), values in wanted.items()
        if values - found[file, name] and found[file, name] - values
    )
    return Values(len(wanted), next(changed, None))


def _constants(build: Build) -> defaultdict[tuple[str, str], set[str]]:
    """A name may have several values, in several functions or for several cores."""
    found = defaultdict(set)
    for file, text in build.c_files().items():
        if file.endswith(".c"):
            bare = _COMMENT.sub(" ", text)
            for name, value in _TABLE.findall(bare) + _NUMBER.findall(bare):
                found[file, name].add("".join(value.split()).replace(",}", "}"))
    return found
