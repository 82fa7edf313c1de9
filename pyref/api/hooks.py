"""What the calls ask of a method. The C has the same functions."""

from typing import Any, Protocol

from glucofir.pyref.api.structs import Record
from glucofir.pyref.kernels import Array


class Hooks(Protocol):
    """A module, on its method's own plan and state. Each `out` arrives as zeros."""

    def profile_is_valid(self, plan: Any, profile: Record, /) -> bool: ...

    def sample_is_valid(self, plan: Any, sample: Record, /) -> bool: ...

    def doses_are_valid(self, plan: Any, doses: Array, /) -> bool: ...

    def start(self, plan: Any, state: Any, profile: Record, /) -> None:
        """The state arrives as zeros, but for the counters that the calls keep."""

    def recall_profile(self, plan: Any, state: Any, /) -> Record:
        """To start afresh from, after a fault."""

    def change_profile(self, plan: Any, state: Any, profile: Record, /) -> None: ...

    def scrub(self, plan: Any, state: Any, /) -> bool:
        """A cheap check before each step."""

    def is_sound(self, plan: Any, state: Any, /) -> bool:
        """A check of the whole state."""

    def take(self, plan: Any, state: Any, sample: Record, skipped: int, /) -> bool:
        """Keeps `minute_of_day`, `pause` and `reading_age` too. False if the state is damaged."""

    def fill_curves(self, plan: Any, state: Any, out: Record, /) -> bool: ...

    def summarise(self, plan: Any, state: Any, out: Record, /) -> bool: ...

    def forecast(self, plan: Any, state: Any, /, *arguments: Any, **_: Any) -> bool:
        """Takes the planned doses, if the method knows doses, and then the outlook to fill."""

    def write_marks(self, plan: Any, state: Any, /) -> bytes: ...

    def adopt_marks(self, plan: Any, state: Any, marks: bytes, /) -> None:
        """Start from these responses, and forget all that earned trust."""

    def known_profile(self, plan: Any, /) -> Record:
        """For the self-test, as is the next."""

    def known_sample(self, plan: Any, number: int, noise: int, /) -> Record: ...


class RiskHooks(Hooks, Protocol):
    """Of a method whose `Api.risks` is set."""

    def risk(self, plan: Any, state: Any, /, *arguments: Any, **_: Any) -> bool:
        """Takes any planned doses, the crossing, and an array of one number to fill."""
