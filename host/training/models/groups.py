"""The learner steps many records at once, and each is padded to the longest of its group."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from glucofir.base.progress import progress

ROWS_AT_ONCE = 600_000
MOST_PADDING = 8

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_groups(
    work: Callable[[list[Item]], Sequence[Result]], items: Sequence[Item], lengths: Sequence[int]
) -> list[Result]:
    """`work(items)`, done in groups of like length that fit in memory."""
    groups: list[list[int]] = []
    longest = 0
    for index in sorted(range(len(items)), key=lambda i: -lengths[i]):
        is_full = not groups or longest * len(groups[-1]) > ROWS_AT_ONCE
        if is_full or longest > MOST_PADDING * lengths[index]:
            groups.append([])
            longest = lengths[index]
        groups[-1].append(index)
    results: dict[int, Result] = {}
    for group in progress(groups, "groups of records"):
        results |= zip(group, work([items[index] for index in group]), strict=True)
    return [results[index] for index in range(len(items))]
