"""glucofir generate: the C for a configuration."""

import argparse
from dataclasses import asdict
from pathlib import Path

from glucofir.base.checks import FAILED, Check
from glucofir.cli.budget_options import add_budget_options
from glucofir.cli.config_options import add_config_options, config_from_args
from glucofir.cli.output import note, print_json, printable
from glucofir.codegen.build import PACKAGES, build_for
from glucofir.codegen.folder import generate
from glucofir.firmware_harness.boards import BOARDS
from glucofir.pyref.config import Config
from glucofir.pyref.journal.sizes import Sizes
from glucofir.pyref.plan import Plan

BUDGET_KEYS = ("board", "max_ram", "max_flash", "max_cycles", "calls", "fit", "cc", "cflags")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder")
    parser.add_argument("--package", choices=PACKAGES, help="also write what this system expects")
    add_config_options(parser)
    budget = parser.add_argument_group("budget", "refuse a larger build; needs the board's tools")
    budget.add_argument("--board", choices=BOARDS, help="the core that the limits are for")
    add_budget_options(budget)
    add = budget.add_argument
    add("--fit", action="store_const", const=True, help="choose the largest P within the limits")
    add("--cc", metavar="COMPILER", help="the C compiler that the limits are for")
    add("--cflags", metavar="FLAGS", help="its flags, after -O2")


def run(args: argparse.Namespace) -> int:
    needs: dict[str, int] = {}
    checks: list[Check] = []
    if any(getattr(args, key) is not None for key in BUDGET_KEYS):
        from glucofir.cli.generate_budget import within_budget  # it loads the whole harness

        config, needs, checks = within_budget(args)
    else:
        config = config_from_args(args)
    over = [check for check in checks if check.outcome == FAILED]
    paths = [] if over else generate(config, args.out, args.package)
    sizes = _sizes(build_for(config).plan)
    for check in over:
        note(f"glucofir: {check.name}: {check.detail}")
    if args.json:
        verdict = {"needs": needs, "checks": list(map(asdict, checks)), "passed": not over}
        print_json({"config": config.as_dict(), "files": list(map(str, paths)), **sizes, **verdict})
    elif not over:
        names = ", ".join(str(path.relative_to(args.out)) for path in paths)
        print(printable(f"Wrote {args.out}: {names}"))
        if args.fit:
            print(f"P = {config.P} is the largest within the budget.")
        _show(config, sizes)
        if needs:
            print(f"On {args.board}: " + ", ".join(f"{key} {n:,}" for key, n in needs.items()))
    return 1 if over else 0


def _sizes(plan: Plan) -> dict[str, int]:
    sizes = {"state_bytes": plan.state_dtype.itemsize, "saved_bytes": plan.saved_bytes}
    if plan.config.journal:
        journal = Sizes(plan)
        sizes["journal_bytes"] = journal.dtype.itemsize
        sizes["journal_saved_bytes"] = journal.saved_bytes
    return sizes


def _show(config: Config, sizes: dict[str, int]) -> None:
    learned = f"{config.unknowns} unknowns" if config.doses else "Forecasts alone,"
    print(f"{learned} in {config.dtype}; {sizes['state_bytes']:,} bytes of state")
    if "journal_bytes" in sizes:
        held, saved = sizes["journal_bytes"], sizes["journal_saved_bytes"]
        print(f"The journal takes {held:,} more, and saves {saved:,}")
