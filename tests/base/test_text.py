"""Text and logs as people save them."""

import pytest

from glucofir.base.errors import InputError
from glucofir.base.logs import decimal, log_rows
from glucofir.base.text import decode, separator_of

TEXTS = [
    "",
    "P=4",
    "# Größe é\nbasis = 6\n",
    "Gerät;Unité\n1;2\n",
    "### ***\n" + "1,2\n" * 999 + "é",
]


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_usual_encoding_gives_the_text(text, encoding):
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("時刻,血糖値", "utf-8"), ("Время;мг/дл", "utf-16"), ("5 € – “a”", "cp1252")],
)
def test_letters_beyond_latin_1(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_any_bytes_give_some_text():
    assert decode(bytes(range(256))).endswith("þÿ")


@pytest.mark.parametrize("separator", ";\t|")
def test_decimal_commas_and_a_title_are_no_separator(separator):
    rows = ["My log, March, week 2", "time;mmol", *(f"08:{x:02};5,{x}" for x in range(4))]
    assert separator_of("\n".join(rows).replace(";", separator)) == separator


def test_a_cell_of_deep_json_is_only_text():
    assert separator_of('a;b,c\n1;{"a":' + "[" * 3000 + "]" * 3000 + "}") == ";"


def test_a_log_under_a_title():
    header, rows = log_rows("Pump 7\n\nCall;Daily Insulin U\n# note\nSTART; 4,5\n", "call")
    assert (header, list(rows)) == ((3, ["call", "daily_insulin_u"]), [(5, ["start", "4,5"])])
    with pytest.raises(InputError, match="line 2"):
        log_rows('call,time\ntick,"5\n', "call")


@pytest.mark.parametrize("cell", ["6,500", "6.500"])
def test_a_mark_that_may_part_thousands_is_refused(cell):
    assert decimal(cell, may_be_thousands=False) == decimal(cell[:3], may_be_thousands=True) == 6.5
    with pytest.raises(ValueError, match=cell):
        decimal(cell, may_be_thousands=True)
