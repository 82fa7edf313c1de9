"""A configuration file, as people type and save it."""

import pytest

from glucofir import InputError, configure

CLEAN = 'preset = "cgm"\nforgetting = 0.9995\nbasis = 6\n'


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.upper(),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace(".", ","),
        CLEAN.replace("0.9995", '"0.9995"').replace("6", '"6"'),
    ],
)
def test_it_gives_the_same_configuration(content, save):
    expected = configure("cgm", forgetting=0.9995, basis=6)
    assert configure(file=save(content)).as_dict() == expected.as_dict()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("alpha = 1,000", "line 1"),
        ('basis = "6.5"', "whole number"),
        ("", "no settings"),
        ("basis = 6\npreset = “cgm”", "line 2, column 10"),
    ],
)
def test_what_is_unclear_is_refused(content, cause, save):
    with pytest.raises(InputError, match=cause):
        configure(file=save(content))
