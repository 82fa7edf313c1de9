"""Every choice that is made when the C is generated."""

import dataclasses
import difflib
import math
from dataclasses import dataclass
from typing import Any, Literal

from glucofir.pyref.keys import ABSENT, FILE_KEYS, MAX_TAPS, checked, refuse
from glucofir.pyref.model import PopulationModel
from glucofir.pyref.presets import (
    LAGGED,
    OPTIONS,
    PRESET_NAMES,
    PRESETS,
    PUMP,
    SENSOR,
    TINY,
    Settings,
)
from glucofir.pyref.prior import Prior

KEYS = tuple(PUMP)
# `adopt` keeps the whole state across a change of these.
RETUNABLE = ("forgetting", "bound_below", "bound_above")
INTEGER_KEYS = (*RETUNABLE, *FILE_KEYS, *OPTIONS)
SENSOR_KEYS = ("step_minutes", "model", *(key for key in OPTIONS if "journal" not in key))
SENSOR_LONGEST_STEP = 15
INTEGER_FORGETTING = (0.999, 0.9999)
INTEGER_MOST_ABOVE = 6
TAIL = 5  # first-order lags after each delay line, which stand for all older doses

SCHULZ_ITERATIONS = {"standard": 40, "recursive": 6}
PRECONDITIONED_ITERATIONS = 2
PLAIN_ITERATIONS = 8

Method = Literal["floating", "fixed", "paper"]


@dataclass(frozen=True)
class Config:
    """A complete, checked configuration. Make one with `resolve`."""

    step_minutes: int
    correlations: str
    P: int | None
    Mu: int
    Md: int
    basis: int | None
    stages: int
    whitener: bool
    harmonics: int
    solver: str
    schulz_start: str
    iterations: int
    dtype: str
    forgetting: float
    alpha: float
    beta: float
    ridge: float
    noise_mmol: float
    bound_below: float
    bound_above: float
    prior: Prior
    model: PopulationModel
    prefix: str
    guard: bool
    journal: bool
    journal_minutes: int
    journal_events: int
    sensor_min_mgdl: int
    sensor_max_mgdl: int
    # The keys that the user gave. A record's own sensor range replaces only a default.
    named: frozenset[str] = dataclasses.field(default=frozenset(), compare=False, repr=False)

    def __post_init__(self) -> None:
        for key in KEYS:
            object.__setattr__(self, key, checked(key, getattr(self, key)))
        if not self.doses:
            self._check_sensor()
        elif self.method == "fixed":
            self._check_integers()
        self._check_structure()
        self._check_ridge()
        self._check_journal()

    @property
    def method(self) -> Method:
        """The folder of `pyref` and of `c_templates` that implements it."""
        if self.dtype == "int32":
            return "fixed"
        return "floating" if self.whitener else "paper"

    @property
    def doses(self) -> bool:
        """Whether it takes them. Without, it has no profile or responses, and only forecasts."""
        return self.basis != 0

    @property
    def keys(self) -> tuple[str, ...]:
        """Those that a user may change."""
        if not self.doses:
            return SENSOR_KEYS
        if self.method == "fixed":
            return INTEGER_KEYS
        return tuple(key for key in KEYS if key != "model" or self.whitener)

    def has(self, key: str) -> bool:
        return key in self.keys

    @property
    def file_keys(self) -> list[str]:
        return [key for key in FILE_KEYS if self.has(key)]

    @property
    def retunable(self) -> tuple[str, ...]:
        return RETUNABLE if self.method != "paper" and self.doses else ()

    def changed(self, **values: Any) -> "Config":
        """With these keys changed, and no other following them."""
        return dataclasses.replace(self, **values)

    @property
    def weights(self) -> int:
        """Unknowns that shape the two responses."""
        return self.Mu + self.Md + 2 if self.basis is None else self.basis

    @property
    def unknowns(self) -> int:
        """The weights, and with the whitener also the resting level and the daily rhythm."""
        return self.weights + (1 + 2 * self.harmonics if self.whitener else 0)

    @property
    def instruments(self) -> int:
        """The length of z."""
        if self.P is None:
            return self.unknowns
        return 2 * (self.P + 1) + (2 * TAIL + self.unknowns - self.weights if self.whitener else 0)

    def as_dict(self) -> dict[str, Any]:
        """Every key as a file has it, with the prior and the model by name."""
        values = {key: getattr(self, key) for key in KEYS if key not in FILE_KEYS}
        values |= {key: word for key, word in ABSENT.items() if values[key] is None}
        return values | {key: getattr(self, key).name for key in self.file_keys}

    def meaning(self) -> dict[str, Any]:
        """All that gives a saved state its meaning, with each file by its numbers."""
        values = self.as_dict()
        for key in self.file_keys:
            stored = getattr(self, key).as_dict()
            labels = {"format", "version", "source", "people"}
            values[key] = {name: stored[name] for name in stored.keys() - labels}
        return {key: values[key] for key in values.keys() - OPTIONS.keys()}

    def _check_sensor(self) -> None:
        if self.dtype != SENSOR["dtype"]:
            refuse("basis", "must be at least 1; a build without responses is the preset sensor")
        for key in KEYS:
            given = getattr(self, key)
            if key not in SENSOR_KEYS and (given.name if key == "prior" else given) != SENSOR[key]:
                refuse(key, f"cannot be set for sensor, which takes {', '.join(SENSOR_KEYS)}")
        if self.step_minutes > SENSOR_LONGEST_STEP:
            refuse("step_minutes", f"for sensor it must be from 1 to {SENSOR_LONGEST_STEP}")

    def _check_integers(self) -> None:
        """The formats leave less room than floating point does."""
        for key in KEYS:
            if key not in INTEGER_KEYS and getattr(self, key) != TINY[key]:
                refuse(key, "cannot be set for tiny; pump and cgm take it, in floating point")
        least, most = INTEGER_FORGETTING
        if not least <= self.forgetting <= most:
            refuse("forgetting", f"in integers it must be from {least} to {most}")
        if self.bound_above > INTEGER_MOST_ABOVE:
            refuse("bound_above", f"in integers it must be at most {INTEGER_MOST_ABOVE}")

    def _check_structure(self) -> None:
        taps = self.Mu + self.Md + 2
        if self.correlations == "toeplitz" and (self.P is None or self.basis is not None):
            refuse("correlations", "toeplitz needs a number for P, and basis = taps")
        if self.basis is None and taps > MAX_TAPS:
            refuse("Mu, Md", f"{taps} taps are above the limit of {MAX_TAPS}")
        if self.basis is None and self.P is not None and not self.Mu + self.Md < 2 * self.P:
            refuse("P", f"condition (22), Mu + Md < 2P, needs P of at least {taps // 2}")
        if self.basis is not None:
            most = min(2 * (self.stages - 1), len(self.prior.components), self.instruments)
            if self.basis > most:
                refuse("basis", f"these stages, prior and P give at most {most} weights")
        if self.solver == "rls" and not _suits_rls(vars(self)):
            refuse("solver", "rls needs P = none, beta = 0, and alpha no less than ridge")
        if self.whitener and self.basis is None:
            refuse("whitener", "needs a number for basis; taps belong to full and paper")
        if not self.whitener and self.model.name != PUMP["model"]:
            refuse("model", "the published method has none; pump, cgm and tiny take it")

    def _check_ridge(self) -> None:
        """The cyclic ridge must not fade away between two visits to an entry."""
        power = self.instruments * (1 if self.P is None else 2)
        if self.whitener and self.P is not None:  # a row stands for 20 minutes
            power = self.instruments * max(round(20 / self.step_minutes), 1)
        floor = 1e-12 if self.dtype == "float64" else 1e-4
        if self.forgetting**power < floor:
            least = math.ceil(1e4 * floor ** (1 / power)) / 1e4
            can_widen = self.dtype == "float32" and self.has("dtype")
            other = ", or use dtype = float64" if can_widen else ""
            refuse("forgetting", f"at this size {self.dtype} needs at least {least}{other}")

    def _check_journal(self) -> None:
        for key in ("journal_minutes", "journal_events"):
            if not self.journal and getattr(self, key) != OPTIONS[key]:
                refuse(key, "needs journal = true")


def resolve(preset: str | None = None, **overrides: Any) -> Config:
    """A preset with some keys changed. Without one it is `pump`, unless a key asks for another."""
    given = precheck(overrides)
    if preset is None:
        preset = _implied_preset(given)
        if preset == "pump" and _names_lags(given):
            given = {**LAGGED, **given}
    if not isinstance(preset, str) or preset not in PRESET_NAMES:
        refuse("preset", f"must be one of {', '.join(PRESETS)}, not {preset!r}")
    base = PRESETS[PRESET_NAMES[preset]]
    following = {} if base["dtype"] == "int32" else _following(base, given)
    return Config(**{**base, **following, **given}, named=frozenset(given))


def preset_name(config: Config) -> str | None:
    """The preset whose states `config` shares, if there is one."""
    meaning = config.meaning()
    return next((name for name in PRESETS if resolve(name).meaning() == meaning), None)


def precheck(settings: Settings) -> dict[str, Any]:
    """Check each key by itself."""
    for key in settings:
        if key not in KEYS:
            close = difflib.get_close_matches(key, (*KEYS, "preset", "version"), n=1)
            refuse(key, f"unknown key; did you mean {close[0]}?" if close else "unknown key")
    return {key: checked(key, value) for key, value in settings.items()}


def _names_lags(given: Settings) -> bool:
    return any(given.get(key) is not None for key in ("P", "Mu", "Md"))


def _implied_preset(given: Settings) -> str:
    if given.get("basis") == 0:
        return "sensor"
    if given.get("dtype") == "int32":
        return "tiny"
    values = {**PUMP, **given}
    as_published = values["basis"] is None or values["correlations"] == "toeplitz"
    return "full" if _names_lags(given) and (as_published or not values["whitener"]) else "pump"


def _following(base: Settings, given: Settings) -> Settings:
    """The keys that follow those given, unless they are given too."""
    values = {**base, **given}
    follow: dict[str, Any] = {}
    if values["basis"] is None or values["P"] is None:
        follow["whitener"] = values["basis"] is not None
    whitener = {**base, **follow, **given}["whitener"]
    stretch = values["step_minutes"] / base["step_minutes"]
    if stretch != 1:  # keep the preset's memory, and the span that a cascade reads out
        follow["forgetting"] = round(1 - (1 - base["forgetting"]) * stretch, 10)
        if base["basis"] is not None:
            follow |= {key: round((base[key] + 1) / stretch) - 1 for key in ("Mu", "Md")}
    if values["solver"] == "rls" and (values["iterations"] > 1 or not _suits_rls(values)):
        follow["solver"] = "cg"
    if values["solver"] == "schulz":
        is_tracking = whitener and values["schulz_start"] == "recursive"
        follow["iterations"] = 1 if is_tracking else SCHULZ_ITERATIONS[values["schulz_start"]]
    elif values["P"] is not None and base["P"] is None:
        follow["iterations"] = PRECONDITIONED_ITERATIONS if whitener else PLAIN_ITERATIONS
    return follow


def _suits_rls(values: Settings) -> bool:
    """Whether Q is the Hessian, so that Q⁻¹ alone can solve."""
    return bool(values["P"] is None and values["beta"] == 0 and values["alpha"] >= values["ridge"])
