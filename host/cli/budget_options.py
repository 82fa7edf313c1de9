"""The budgets that `generate` and `measure` take."""

import argparse


def add_budget_options(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--max-ram", type=int, metavar="BYTES", help="state, deepest stack and a blob to save")
    add("--max-flash", type=int, metavar="BYTES", help="code and constants")
    add("--max-cycles", type=int, metavar="N", help="in the worst-case step")
    add(
        "--calls",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="count for a program that links only these, as in init step forecast (default: all)",
    )
