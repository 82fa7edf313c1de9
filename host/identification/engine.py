"""The estimator that runs at a desk: the compiled C, or the reference without a compiler."""

from typing import Any

from glucofir.base.errors import CheckError, InputError, ToolError
from glucofir.codegen.build import Build, build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.config import Config, resolve
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.plan import Plan

ANY_PROFILE = Profile(50.0, 1.0, 8.0)  # for an engine that is about to be restored


def checked_config(config: object) -> Config:
    """What a Python caller gave; `pump` for None."""
    if config is None:
        return resolve()
    if not isinstance(config, Config):
        raise InputError(f"config: must come from configure(), not be a {type(config).__name__}")
    return config


def for_desk(config: Config) -> Config:
    """Without the guard, which takes time and changes no result and no saved state."""
    return config.changed(guard=False)


def start_engine(config: Config, profile: Profile) -> Engine:
    return engine_for(build_for(config), profile)


def engine_for(build: Build, profile: Profile) -> Engine:
    try:
        return Compiled(build, profile)
    except ToolError:
        return reference_for(build.plan, profile)


def reference_for(plan: Plan, profile: Profile) -> Engine:
    from glucofir.pyref.estimator import Reference  # slow to load, and most runs have a compiler

    return Reference(plan, profile)


def restored(config: Config, state: bytes) -> Engine:
    """From a state that this configuration has just saved."""
    engine = start_engine(for_desk(config), ANY_PROFILE)
    if (status := engine.restore(state)) != Status.OK:
        raise CheckError(f"the estimator refused its own state: {status.name}")
    return engine


def is_compiled(engine: Engine) -> bool:
    return isinstance(engine, Compiled)


def result_of(answer: tuple[Status, Any]) -> Any:
    status, result = answer
    if status != Status.OK:
        raise CheckError(f"the estimator gave no read-out: {status.name}")
    return result
