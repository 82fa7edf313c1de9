"""Holding `generate` to a budget, and finding the largest P within one."""

import argparse
import functools

from glucofir.base.checks import Check
from glucofir.base.errors import InputError
from glucofir.cli.config_options import config_from_args
from glucofir.codegen.build import build_for
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.measuring.budget import Budget, Needs, find_needs, largest_fitting
from glucofir.firmware_harness.measuring.footprint import linked_calls
from glucofir.firmware_harness.running.image import TooLargeError
from glucofir.identification.workload import simulated_record, workload
from glucofir.pyref.config import Config
from glucofir.pyref.interface import MINUTES_A_DAY
from glucofir.pyref.keys import WHOLE_NUMBERS
from glucofir.pyref.plan import Plan

TIMED_MINUTES = 2 * MINUTES_A_DAY  # as in `measure`, so that both find the same worst step


def within_budget(args: argparse.Namespace) -> tuple[Config, Needs, list[Check]]:
    """The configuration to write, what it needs, and a check for each limit."""
    budget = Budget(args.max_ram, args.max_flash, args.max_cycles)
    if args.board is None:
        raise InputError(f"--board: a budget needs one of {', '.join(BOARDS)}")
    board = BOARDS[args.board]
    if budget.cycles and board.timings is None:
        raise InputError(f"--max-cycles: there is no timing table for {board.name}")
    configs = _every_p(args, budget) if args.fit else [config_from_args(args)]
    calls = linked_calls(Plan(configs[0]), args.calls)
    record = simulated_record(TIMED_MINUTES) if budget.cycles else None

    @functools.cache
    def needs_of(config: Config) -> Needs:
        build, timed = build_for(config), None
        if record is not None:
            profile, samples = workload(build.plan, record)
            timed = profile, samples[: TIMED_MINUTES // config.step_minutes]
        return find_needs(build, board, calls, timed, args.cc, args.cflags)

    def fits(config: Config) -> bool:
        try:
            return budget.allows(needs_of(config))
        except TooLargeError:  # for the emulated board, where its cycles would be counted
            return False

    config = largest_fitting(configs, budget, calls, fits)
    return config, needs_of(config), budget.checks(needs_of(config), config, board)


def _every_p(args: argparse.Namespace, budget: Budget) -> list[Config]:
    """Each that the other settings allow, the smallest first."""
    if args.P is not None:
        raise InputError("--fit: chooses P, so it cannot go with --P")
    if not budget.limits:
        raise InputError("--fit: needs --max-ram, --max-flash or --max-cycles")
    (least, most), configs, refusals = WHOLE_NUMBERS["P"], [], []
    for lags in range(least, most + 1):
        try:
            configs.append(config_from_args(argparse.Namespace(**{**vars(args), "P": lags})))
        except InputError as error:
            refusals.append(error)
    if not configs:
        raise InputError(f"--fit: no P goes with these settings: {refusals[0]}")
    return configs
