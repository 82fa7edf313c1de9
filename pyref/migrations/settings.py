"""The keys of version 1 configurations and manifests, as today's."""

from typing import Any

from glucofir.pyref.keys import refuse
from glucofir.pyref.presets import Settings

PRESET_OF_FAMILY = {"guided": "pump", "integer": "tiny"}


def without_family(settings: Settings) -> dict[str, Any]:
    """`family` stood for a preset."""
    values = dict(settings)
    if (family := values.pop("family", None)) is not None:
        if not isinstance(family, str) or family not in PRESET_OF_FAMILY:
            refuse("family", f"must be left out or be guided or integer, not {family!r}")
        values.setdefault("preset", PRESET_OF_FAMILY[family])
    return values


def of_manifest(settings: Settings) -> dict[str, Any]:
    """It named the guard only if it was on."""
    return without_family({"guard": False, **settings})
