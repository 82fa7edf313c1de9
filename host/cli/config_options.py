"""The flags of every command that takes a configuration."""

import argparse
from pathlib import Path
from typing import Any

from glucofir.codegen.config_file import configure
from glucofir.pyref.config import Config, resolve
from glucofir.pyref.keys import CHOICES, refuse
from glucofir.pyref.presets import PRESET_NAMES, PRESETS

NUMBERS = {
    "P": "the last lag of the correlations, or none",
    "Mu": "the last lag of the insulin response",
    "Md": "the last lag of the carb response",
    "basis": "how many weights shape the responses, or taps",
    "stages": "lags in each input's cascade",
    "harmonics": "of the daily rhythm",
    "iterations": "of the solver, each sample",
    "forgetting": "lambda, each sample",
    "alpha": "the weight of the population prior",
    "beta": "the weight of the drift prior",
    "ridge": "keeps Q invertible",
    "noise_mmol": "the noise that a build without the whitener assumes",
    "bound_below": "the least size of a response, as a share of its start",
    "bound_above": "the greatest",
    "step_minutes": "between samples",
    "journal_minutes": "for which an event may come late, or be changed",
    "journal_events": "how many the journal holds",
    "sensor_min_mgdl": "the lowest reading that the sensor gives",
    "sensor_max_mgdl": "the highest",
}
WORDS = {
    "correlations": "toeplitz is as published",
    "solver": "conjugate gradient, Schulz's iteration, or (without P) recursive least squares",
    "schulz_start": "the starting guess: (72) or (78)",
    "dtype": "the arithmetic",
    "prior": "default, paper, or a file from `glucofir prior`",
    "model": "default, or a file from `glucofir train`",
    "prefix": "of the C's files and names",
}
SWITCHES = {
    "whitener": "model slow drift; without it, the method is the published one",
    "guard": "keep a checksum of the state, which every call checks (on by default)",
    "journal": "add a journal, which makes the samples from a device's events",
}
SWITCH_WORDS = {"true": True, "false": False}


def add_config_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "configuration",
        "a preset or a file, then any overrides; --P, --Mu or --Md alone mean 20-minute steps",
    )
    base = group.add_mutually_exclusive_group()
    base.add_argument(
        "--preset",
        choices=PRESET_NAMES,
        metavar="{" + ",".join(PRESETS) + "}",
        help="default: pump",
    )
    base.add_argument("--config", type=Path, metavar="FILE", help="TOML, or a manifest.json")
    for key, text in NUMBERS.items():
        group.add_argument(_flag(key), dest=key, type=_number, metavar="N", help=text)
    for key, text in WORDS.items():
        metavar = "{" + ",".join(CHOICES[key]) + "}" if key in CHOICES else "NAME"
        group.add_argument(_flag(key), dest=key, metavar=metavar, help=text)
    for key, text in SWITCHES.items():
        group.add_argument(_flag(key), action=argparse.BooleanOptionalAction, help=text)


def config_from_args(args: argparse.Namespace) -> Config:
    return configure(args.preset, file=args.config, **_overrides(args))


def config_from_words(text: str) -> Config:
    """A preset, keys, or both, joined by plus signs: `cgm`, `P=6+solver=schulz`, `cgm+alpha=2`."""
    words = [word.strip() for word in text.split("+")]
    preset = None if "=" in words[0] else words.pop(0)
    pairs = [word.partition("=") for word in words]
    values = {key: SWITCH_WORDS.get(value, _number(value)) for key, _, value in pairs}
    if "preset" in values:
        refuse("preset", f"comes first and has no key, as in cgm+alpha=2, not as in {text!r}")
    return resolve(preset, **values)


def config_is_given(args: argparse.Namespace) -> bool:
    return bool(args.preset or args.config or _overrides(args))


def _overrides(args: argparse.Namespace) -> dict[str, Any]:
    values = {key: getattr(args, key) for key in (*NUMBERS, *WORDS, *SWITCHES)}
    return {key: value for key, value in values.items() if value is not None}


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _number(text: str) -> int | float | str:
    """Anything else is passed on as it is, for the configuration to judge."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
