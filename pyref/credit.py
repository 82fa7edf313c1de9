"""A model's credit, which is a user's text, as lines of a C comment."""

import re
import textwrap
import unicodedata

COLUMNS = 90
# No other ASCII is let by: it could end the comment, join two lines or make a trigraph.
PLAIN = re.compile(r"[A-Za-z0-9.,:;()/+&'-]")


def credit_lines(source: str) -> list[str]:
    """Letters, digits and punctuation of any script stay, in UTF-8. Controls become spaces."""
    kept = "".join(each if _is_harmless(each) else " " for each in source)
    is_wide = any(unicodedata.east_asian_width(each) in "WF" for each in kept)
    return textwrap.wrap(re.sub("/+", "/", kept), COLUMNS // 2 if is_wide else COLUMNS)


def _is_harmless(character: str) -> bool:
    if character.isascii():
        return bool(PLAIN.match(character))
    return unicodedata.category(character)[0] in "LMNPS"
