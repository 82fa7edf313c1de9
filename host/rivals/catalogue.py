"""The names of the methods, and the loading of those that are asked for."""

from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from glucofir.base.errors import ToolError
from glucofir.pyref.presets import PRESET_NAMES
from glucofir.records.record import Record
from glucofir.rivals.method import Estimate, Method
from glucofir.rivals.oref0.autotune import DEFAULT_CAPS, INSTALL, WIDE_CAPS, autotune
from glucofir.rivals.ours import Ours

AUTOTUNES = {"autotune": DEFAULT_CAPS, "autotune-wide": WIDE_CAPS}
FORECASTERS = (
    *("last-value", "ridge-arx", "loop", "recursive-arx", "recursive-armax", "recursive-bj"),
    *("batch-arx", "batch-armax", "n4sid", "moesp", "mvp-ml", "mvp-map"),
)
NAMES = (*FORECASTERS, "prior", *AUTOTUNES, *PRESET_NAMES)
USUAL_PRESETS = ("pump",)


def require(library: str) -> None:
    if find_spec(library) is None:
        raise ToolError(f'this needs {library}; in the checkout, run: pip install ".[rivals]"')


def load(names: Sequence[str], ours: Ours, oref0: Path | None) -> dict[str, Method]:
    """Those that are not presets."""
    require("scipy")
    from glucofir.rivals.tuned import RIVALS

    def tuned(caps: tuple[float, float], record: Record) -> Estimate:
        assert oref0 is not None
        return autotune(record, ours.start(record), oref0, caps)

    if oref0 is None and set(names) & set(AUTOTUNES):
        raise ToolError(f"autotune needs --oref0 DIR, a folder in which you have run: {INSTALL}")
    known: dict[str, Method] = {**RIVALS, "prior": ours.prior}
    known |= {name: partial(tuned, caps) for name, caps in AUTOTUNES.items()}
    return {name: known[name] for name in names if name not in PRESET_NAMES}
