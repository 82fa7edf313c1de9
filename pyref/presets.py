"""The presets, each with every key."""

from collections.abc import Mapping
from typing import Any

Settings = Mapping[str, Any]

# These go around any estimator and change no saved state, so they are in no fingerprint.
OPTIONS: Settings = {
    "prefix": "glucofir",
    "guard": True,
    "journal": False,
    "journal_minutes": 180,
    "journal_events": 160,
    "sensor_min_mgdl": 40,
    "sensor_max_mgdl": 400,
}
PUMP: Settings = {
    "step_minutes": 5,
    "correlations": "exact",
    "P": None,
    "Mu": 287,
    "Md": 143,
    "basis": 11,
    "stages": 8,
    "whitener": True,
    "harmonics": 2,
    "solver": "rls",
    "schulz_start": "recursive",
    "iterations": 1,
    "dtype": "float32",
    "forgetting": 0.9999,
    "alpha": 1.0,
    "beta": 0.0,
    "ridge": 0.1,
    "noise_mmol": 0.3,
    "bound_below": 0.3,
    "bound_above": 3.5,
    "prior": "default",
    "model": "default",
    **OPTIONS,
}
CGM = {**PUMP, "basis": 7, "harmonics": 0}
TINY = {**CGM, "dtype": "int32"}
SENSOR = {**TINY, "basis": 0}  # no weights, so no responses and no doses
FULL = {
    **PUMP,
    "step_minutes": 20,
    "P": 100,
    "Mu": 49,
    "Md": 49,
    "basis": None,
    "whitener": False,
    "harmonics": 1,
    "solver": "cg",
    "iterations": 8,
    "forgetting": 0.995,
    "alpha": 4.0,
    "beta": 0.001,
}
PAPER = {
    **FULL,
    "correlations": "toeplitz",
    "iterations": 100,
    "alpha": 5.0,
    "ridge": 3.0,  # a smaller one lets Q⁻¹ amplify the Toeplitz form's error at the window's edge
    "prior": "paper",
}
PRESETS: Mapping[str, Settings] = {
    "pump": PUMP,
    "cgm": CGM,
    "tiny": TINY,
    "sensor": SENSOR,
    "paper": PAPER,
    "full": FULL,
}
# Every name that may be typed. Stored configurations call `pump` by the last.
PRESET_NAMES = {name: name for name in PRESETS} | {"pump2": "pump"}

# What `pump` gets when P, Mu or Md comes with no preset. The step is the paper's.
LAGGED: Settings = {"step_minutes": 20, "P": 6}
