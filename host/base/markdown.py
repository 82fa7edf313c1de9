"""Tables of text that read well in a terminal, with or without Markdown's rules."""

from collections.abc import Iterable, Sequence


def markdown_table(
    header: Sequence[str], body: Iterable[Sequence[str]], text_columns: int = 1
) -> str:
    """The first `text_columns` align left, and the rest right."""
    return _table(header, body, text_columns, "pipe")


def plain_table(header: Sequence[str], body: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """The same without rules. `header` may be empty."""
    return _table(header, body, text_columns, "plain")


def _table(
    header: Sequence[str], body: Iterable[Sequence[str]], text_columns: int, style: str
) -> str:
    from tabulate import tabulate

    return tabulate(
        list(body),
        header,
        style,
        stralign="right",
        colalign=["left"] * text_columns,
        disable_numparse=True,
        preserve_whitespace=True,
    )
