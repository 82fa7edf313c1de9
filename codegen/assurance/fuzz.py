"""Seeded scripts of hostile calls, for any method."""

import struct
import zlib
from collections.abc import Callable, Sequence
from dataclasses import astuple, fields
from typing import Any, TypeVar

import numpy as np

from glucofir.codegen.assurance.script import PROFILE, Script
from glucofir.pyref.api.crossing import THRESHOLDS_MMOL, WINDOW_MINUTES, Crossing, Side
from glucofir.pyref.api.guard import seal
from glucofir.pyref.api.storage import HEADER
from glucofir.pyref.interface import MAX_DOSES, RANGES, Dose, Flag, Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

ODD_REALS = (
    *(np.nan, -np.nan, np.inf, -np.inf, 0.0, -0.0, 1e-45, -1e-45, 1e-38, 1e-20),
    *(1.0, -1.0, 1e6, -1e6, 2.0**49, 2.0**50, 3e38, -3e38),
)
ODD_COUNTS = (0, 1, 2, 7, 48, 1439, 1440, 4095, 4096, 65536, 2**31 - 1, 2**31, 2**32 - 1)
AMOUNTS = ("glucose_mmol", "insulin_u", "carbs_g")
Item = TypeVar("Item")


def sealed(body: bytes) -> bytes:
    """With the length and the checksum that make these bytes a whole blob."""
    body = body[:8] + struct.pack("<I", len(body) + 4) + body[12:]
    return body + struct.pack("<I", zlib.crc32(body))


class Fuzzer:
    def __init__(self, plan: Plan, seed: int, script: Script | None = None) -> None:
        self.plan, self.random = plan, np.random.default_rng(seed)
        self.script = script or Script(plan)
        self.blob = self.script.reference.save()

    def run(self, count: int) -> Script:
        moves: dict[Callable[[], None], int] = {
            **{self.live: 6, self.odd_step: 20, self.profile: 4, self.forecast: 8},
            **{self.read_out: 3, self.load: 12, self.damage: 8, self.recover: 6, self.renumber: 1},
        }
        chances = np.array(list(moves.values())) / sum(moves.values())
        with np.errstate(all="ignore"):
            while len(self.script.calls) < count:
                list(moves)[self.random.choice(len(moves), p=chances)]()
        return self.script

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def pick(self, values: Sequence[Item]) -> Item:
        return values[int(self.random.integers(len(values)))]

    def odd_real(self) -> Any:
        if self.chance(0.3):
            return self.plan.real(np.frombuffer(self.random.bytes(4), np.float32)[0])
        return self.plan.real(self.pick(ODD_REALS))

    def amount(self, name: str, odd: float = 0.15) -> Any:
        """Anywhere in its range, on its limits, just past them, or far from them."""
        low, high = map(self.plan.real, RANGES[name])
        if self.chance(odd):
            past = np.nextafter(low, low - 1), np.nextafter(high, high + 1)
            return self.pick((*past, self.odd_real(), self.odd_real()))
        return self.pick((low, high, *(low + (high - low) * self.random.random(4) ** 3)))

    def sample(self) -> Array:
        """An ordinary one, in an array of its own."""
        state, random = self.script.state, self.random
        sample = np.zeros(1, self.plan.sample_dtype)
        sample["number"] = state.next_number
        sample["minute_of_day"] = (state.minute_of_day + self.plan.config.step_minutes) % 1440
        sample["glucose_mmol"] = random.uniform(3, 15)
        sample["insulin_u"] = 0.07 + self.chance(0.1) * random.uniform(0, 6)
        sample["carbs_g"] = self.chance(0.1) * random.uniform(0, 80)
        return sample

    def live(self, steps: int = 6) -> None:
        for _ in range(steps):
            self.script.step(self.sample())
        self.blob = self.script.reference.save() or self.blob

    def odd_step(self) -> None:
        sample = self.sample()
        for name in AMOUNTS:
            sample[name] = self.amount(name)
        if self.chance(0.1):
            sample["number"] += np.uint32(self.pick(ODD_COUNTS))
        if self.chance(0.2):
            sample["minute_of_day"] = self.pick((0, 720, 1439, 1440, 65535))
        if self.chance(0.4):
            flags = range(self.plan.api.flags + 3)
            sample["flags"] = self.pick((*[Flag.NO_GLUCOSE.value] * 8, *flags, 65535))
        name = self.pick(("step", "step_and_forecast"))
        self.script.call(name, self.perhaps_spoiled(self.plan.api.encode_samples(sample)))

    def profile(self) -> None:
        values = [self.amount(field.name) for field in fields(Profile)]
        if self.chance(0.3):
            values[0] = astuple(self.script.reference.standing.profile)[0]
        given = self.perhaps_spoiled(self.plan.api.encode_profile(Profile(*values)))
        self.script.call("init" if self.chance(0.2) else "set_profile", given)

    def forecast(self) -> None:
        count = self.pick((0, 0, 1, 1, 2, 3, MAX_DOSES, MAX_DOSES + 1))
        odd, least = 0.2 / max(count, 1), self.plan.api.least_planned_u
        ahead = (*range(0, 125, 5), 29, 119, *ODD_COUNTS)
        doses = []
        for _ in range(count):
            less = least and self.chance(0.3)
            insulin = least * self.pick((1, 0.01)) if less else self.amount("insulin_u", odd)
            doses.append(Dose(self.pick(ahead), insulin, self.amount("carbs_g", odd)))
        given = self.perhaps_spoiled(self.plan.api.encode_doses(doses))
        self.script.call("forecast", given)
        if self.plan.api.risks:
            self.script.risk(self.perhaps_spoiled(self.crossing()), given)

    def crossing(self) -> Array:
        side = self.pick(list(Side))
        (low, high), (shortest, longest) = THRESHOLDS_MMOL[side], WINDOW_MINUTES
        threshold = self.pick((low, high, high + 0.01, *self.random.uniform(low, high, 7)))
        minutes = self.pick((shortest, longest, longest + 1, *self.random.integers(20, 420, 7)))
        return self.plan.api.encode_crossing(Crossing(side, minutes, threshold))

    def read_out(self) -> None:
        self.script.read(self.pick((*self.plan.api.read_outs, "save", "next_number")))

    def renumber(self) -> None:
        self.script.call("renumber", None, self.pick(ODD_COUNTS))

    def perhaps_spoiled(self, structs: Array) -> Array:
        """Encoding for an interface in integers never gives their extremes."""
        if len(structs) and self.chance(0.05):
            self.spoil(structs := structs.copy())
        return structs

    def spoil(self, structs: Array) -> None:
        """Some of one field of a structured array."""
        field = structs[self.pick(structs.dtype.names or ())][0:1].reshape(-1)
        where: Any = self.pick((slice(None), self.random.integers(len(field))))
        if field.dtype.kind in "ui":
            field[where] = np.uint32(self.pick(ODD_COUNTS)).astype(field.dtype)
        elif self.chance(0.5):
            field[where] = self.odd_real()
        else:
            field[where] *= self.pick((-1, 1)) * 10 ** self.random.uniform(-2, 4)

    def pass_the_guard(self) -> None:
        """As damage would that its checksum misses."""
        if self.plan.config.guard:
            seal(self.script.state)

    def damage(self) -> None:
        self.spoil(self.script.state.raw.view(self.plan.state_dtype))
        self.script.damage()
        self.pick((self.read_out, self.forecast, self.odd_step))()

    def recover(self) -> None:
        self.script.load("restore", self.blob) if self.chance(0.7) else self.script.init(PROFILE)

    def odd_blob(self) -> bytes:
        """Most have a true checksum, so that they get past the first check."""
        body, kind = bytearray(self.blob[:-4]), self.random.integers(7)
        if kind == 0:
            return self.random.bytes(self.pick((0, 11, 15, 16, 68, len(self.blob))))
        if kind == 1:
            struct.pack_into("<I", body, self.pick((0, 4, 8, 12, 64)), self.pick(ODD_COUNTS))
            return bytes(body) + self.blob[-4:]
        if kind == 2:
            struct.pack_into("<I", body, self.pick((4, 12, 64)), self.pick((0, 1, 3, 2**32 - 1)))
        elif kind == 3:
            body = (body + bytes(8))[: self.pick((12, 63, 64, len(body) - 1, len(body) + 8))]
        elif kind == 4:
            np.frombuffer(body, "<f4", 12, 16)[self.random.integers(12)] = self.odd_real()
        else:
            state = self.plan.new_state()
            state.kept[:] = np.frombuffer(body, np.uint8, offset=HEADER.size)
            self.spoil(state.raw.view(self.plan.state_dtype))
            body[HEADER.size :] = state.kept.tobytes()
        return sealed(bytes(body)) + self.random.bytes(self.pick((0, 5)))

    def load(self) -> None:
        self.script.load(self.pick(("restore", "restore", "adopt")), self.odd_blob())
