"""The C's public calls, argument for argument. A pointer to a struct is an array of one."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from glucofir.pyref.api import storage
from glucofir.pyref.api.crossing import WINDOW_MINUTES, Side
from glucofir.pyref.api.guard import is_sealed, seal
from glucofir.pyref.api.hooks import RiskHooks
from glucofir.pyref.api.layout import STALE, State
from glucofir.pyref.api.structs import Record
from glucofir.pyref.interface import MAX_DOSES, Status
from glucofir.pyref.kernels import Array
from glucofir.pyref.migrations.migration import carry_over, earlier_profile, find_earlier, resume
from glucofir.pyref.migrations.states import Earlier
from glucofir.pyref.plan import Plan

NUMBERS = 2**32  # sample numbers wrap around, and the half that lies behind counts as seen


def check_call(plan: Plan, state: State) -> Status:
    ready = state.fingerprint == plan.fingerprint and (not plan.config.guard or is_sealed(state))
    return Status.OK if ready else Status.BAD_STATE


def blank_on_failure(status: Status, out: Array) -> Status:
    if status != Status.OK:
        out.view(np.uint8)[:] = 0
    return status


def start_afresh(plan: Plan, state: State, *profile: Record) -> None:
    state.raw[:] = 0
    state.fingerprint, state.reading_age = plan.fingerprint, STALE
    if plan.lineage:
        state.lineage = plan.lineage
    plan.hooks.start(plan, state, *profile)


def recover(plan: Plan, state: State) -> Status:
    if not plan.api.doses:
        start_afresh(plan, state)
        return Status.FAULT
    profile = plan.hooks.recall_profile(plan, state)
    if not plan.hooks.profile_is_valid(plan, profile):
        state.raw[:] = 0
        return Status.BAD_STATE
    start_afresh(plan, state, profile)
    state.pause = plan.pause_steps
    return Status.FAULT


def init(plan: Plan, state: State, *person: Array) -> Status:
    """`person` is as `Api.person` gives it, and `planned` below as `Api.planned` does."""
    profile = [each[0] for each in person]
    if profile and not plan.hooks.profile_is_valid(plan, *profile):
        return Status.BAD_INPUT
    start_afresh(plan, state, *profile)
    return _changed(plan, state)


def set_profile(plan: Plan, state: State, profile: Array) -> Status:
    if (status := check_call(plan, state)) != Status.OK:
        return status
    if not plan.hooks.profile_is_valid(plan, profile[0]):
        return Status.BAD_INPUT
    plan.hooks.change_profile(plan, state, profile[0])
    return _changed(plan, state)


def step(plan: Plan, state: State, samples: Array) -> Status:
    hooks, sample = plan.hooks, samples[0]
    if (status := check_call(plan, state)) != Status.OK:
        return status
    if not hooks.sample_is_valid(plan, sample):
        return Status.BAD_INPUT
    number = int(sample["number"])
    skipped = (number - state.next_number) % NUMBERS if state.started else 0
    if skipped >= NUMBERS // 2:
        return Status.REPEATED
    status = Status.GAP if skipped else Status.OK
    if not (hooks.scrub(plan, state) and hooks.take(plan, state, sample, skipped)):
        status = recover(plan, state)
    state.started, state.next_number = 1, (number + 1) % NUMBERS
    return _changed(plan, state, status)


def next_number(plan: Plan, state: State) -> int:
    return 0 if plan.config.guard and not is_sealed(state) else state.next_number


def renumber(plan: Plan, state: State, number: int) -> Status:
    if (status := check_call(plan, state)) != Status.OK:
        return status
    if plan.api.doses and (number - state.next_number) % NUMBERS >= NUMBERS // 2:
        state.away = 0  # the last gap was a wrong date
    state.started, state.next_number = 1, number
    return _changed(plan, state)


def responses(plan: Plan, state: State, out: Array) -> Status:
    return _read(plan, state, out, lambda: _sane(plan.hooks.fill_curves(plan, state, out[0])))


def summary(plan: Plan, state: State, out: Array) -> Status:
    def fill() -> Status:
        return _sane(plan.hooks.is_sound(plan, state) and plan.hooks.summarise(plan, state, out[0]))

    return _read(plan, state, out, fill)


def check_ahead(plan: Plan, state: State, *doses: Array) -> Status:
    """What every look ahead needs."""
    if doses and len(*doses) > MAX_DOSES:
        return Status.BAD_ARGUMENT
    if doses and not plan.hooks.doses_are_valid(plan, *doses):
        return Status.BAD_INPUT
    return Status.NO_READING if state.reading_age > plan.fresh_steps else Status.OK


def look_ahead(plan: Plan, state: State, out: Array, *doses: Array) -> Status:
    if (status := check_ahead(plan, state, *doses)) != Status.OK:
        return status
    return _sane(plan.hooks.forecast(plan, state, *doses, out[0]))


def forecast(plan: Plan, state: State, *arguments: Any) -> Status:
    *planned, out = arguments
    return _read(plan, state, out, lambda: look_ahead(plan, state, out, *_counted(planned)))


def step_and_forecast(plan: Plan, state: State, samples: Array, out: Array) -> Status:
    stepped = step(plan, state, samples)
    if stepped not in (Status.OK, Status.GAP):
        return blank_on_failure(stepped, out)
    status = forecast(plan, state, *plan.api.planned(), out)
    return stepped if status == Status.OK else status


def crossing_is_valid(plan: Plan, crossing: Record) -> bool:
    side, minutes, threshold = crossing[0], crossing[1], crossing[2]
    if side > Side.ABOVE:
        return False
    (least, greatest), (shortest, longest) = plan.api.thresholds[side], WINDOW_MINUTES
    return bool(least <= threshold <= greatest and shortest <= minutes <= longest)


def risk(plan: Plan, state: State, *arguments: Any) -> Status:
    *planned, crossing, out = arguments
    doses = _counted(planned)

    def fill() -> Status:
        if not crossing_is_valid(plan, crossing[0]):
            return Status.BAD_INPUT
        if (status := check_ahead(plan, state, *doses)) != Status.OK:
            return status
        return _sane(cast(RiskHooks, plan.hooks).risk(plan, state, *doses, crossing[0], out))

    return _read(plan, state, out, fill)


def read_further(plan: Plan, state: State, name: str, out: Array) -> Status:
    """A read-out that only this method has."""
    return _read(plan, state, out, lambda: getattr(plan.hooks, name)(plan, state, out[0]))


def save(plan: Plan, state: State, blob: Array, size: int) -> Status:
    if (status := check_call(plan, state)) != Status.OK:
        return status
    if size < plan.saved_bytes:
        return Status.BAD_ARGUMENT
    if not plan.hooks.is_sound(plan, state):
        return Status.FAULT
    marks = plan.hooks.write_marks(plan, state)
    packed = storage.pack(plan.fingerprint, marks, state.kept.tobytes())
    blob[: len(packed)] = np.frombuffer(packed, np.uint8)
    return Status.OK


def migrate(plan: Plan, state: State, saver: Earlier, blob: storage.Blob) -> Status:
    """From a whole blob of version 1."""
    profile = earlier_profile(plan, saver, blob)
    if not plan.hooks.profile_is_valid(plan, profile):
        return Status.CORRUPT
    start_afresh(plan, state, profile)
    carry_over(plan, state, saver, blob)
    if not plan.hooks.is_sound(plan, state):
        state.raw[:] = 0
        return Status.CORRUPT
    resume(plan, state)
    return _changed(plan, state)


def restore(plan: Plan, state: State, data: Array, size: int) -> Status:
    blob = storage.unpack(data[:size].tobytes())
    if isinstance(blob, Status):
        return blob
    if saver := find_earlier(plan, blob, retuned=False):
        return migrate(plan, state, saver, blob)
    saved = _state_in(plan, blob)
    if blob.fingerprint != plan.fingerprint or saved is None:
        return Status.INCOMPATIBLE
    if saved.fingerprint != plan.fingerprint or not plan.hooks.is_sound(plan, saved):
        return Status.CORRUPT
    state.kept[:] = saved.kept
    return _changed(plan, state)


def is_retuned(plan: Plan, state: State, saved: State) -> bool:
    """Whether a state that has just been started follows an update of retunable keys alone."""
    is_kin = saved.lineage == plan.lineage and saved.fingerprint != plan.fingerprint
    return not state.started and is_kin and plan.hooks.is_sound(plan, saved)


def has_marks(data: Array) -> bool:
    """A build without responses saves zeros in their place."""
    return bool(data[storage.LABEL.size : storage.HEADER.size].any())


def adopt(plan: Plan, state: State, data: Array, size: int) -> Status:
    if (status := check_call(plan, state)) != Status.OK:
        return status
    blob = storage.unpack(data[:size].tobytes())
    if isinstance(blob, Status):
        return blob
    if not has_marks(data):
        return Status.INCOMPATIBLE
    if not state.started and (saver := find_earlier(plan, blob, retuned=True)):
        return migrate(plan, state, saver, blob)
    saved = _state_in(plan, blob) if plan.lineage else None
    if saved is not None and is_retuned(plan, state, saved):
        state.kept[:] = saved.kept
        state.fingerprint = plan.fingerprint
    else:
        marks = data[storage.LABEL.size : storage.HEADER.size].tobytes()
        plan.hooks.adopt_marks(plan, state, marks)
    return _changed(plan, state)


def selftest(plan: Plan, scratch: State) -> Status:
    """The C compares itself with this reference, which has nothing to differ from."""
    scratch.raw[:] = 0
    return Status.OK


def _changed(plan: Plan, state: State, status: Status = Status.OK) -> Status:
    if plan.config.guard:
        seal(state)
    return status


def _counted(planned: Sequence[Any]) -> list[Array]:
    """The doses of a pointer and a count, if the build takes any."""
    return [planned[0][: planned[1]]] if planned else []


def _sane(sane: bool) -> Status:
    return Status.OK if sane else Status.FAULT


def _read(plan: Plan, state: State, out: Array, fill: Callable[[], Status]) -> Status:
    out.view(np.uint8)[:] = 0
    status = check_call(plan, state)
    return blank_on_failure(fill() if status == Status.OK else status, out)


def _state_in(plan: Plan, blob: storage.Blob) -> State | None:
    """None if it has another length."""
    if len(blob.state) != plan.layout.kept_bytes:
        return None
    saved = plan.new_state()
    saved.kept[:] = np.frombuffer(blob.state, np.uint8)
    return saved
