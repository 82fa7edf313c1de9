"""The rules of the layout, held for every method."""

import ast
import pickle
import re
import typing

import pytest
from support import ROOT

from glucofir import configure
from glucofir.codegen.rendering.render import render_c
from glucofir.pyref.plan import Plan
from glucofir.pyref.presets import PRESETS

SHAPES = {name: {"preset": name} for name in PRESETS} | {
    "schulz": {"P": 4, "Mu": 2, "Md": 2, "solver": "schulz", "preset": "full"}
}
METHODS = ("floating", "fixed", "paper")
C_FUNCTION = re.compile(r"^(?!#|typedef)\w[\w ]* \*?(\w+)\([^;{]*\)\s*\{", re.MULTILINE)
# Python needs no function to read a word or to make a truth a number.
ONLY_IN_C = {"clear", "word_at", "word_of", "word_in", "put_word", "put_state", "one_if"}
ONLY_IN_C |= {"find_crc_table", "crc_after"}  # zlib has the CRC
ONLY_IN_C |= {"times_multiplier", "overflow_of", "curve_of"}  # it has long integers and arrays


def texts(*folders, pattern="*.py"):
    return {path: path.read_text() for name in folders for path in (ROOT / name).rglob(pattern)}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_every_function_of_the_c_has_a_namesake_in_the_reference(name):
    source = render_c(Plan(configure(**SHAPES[name])))[1]
    sections = re.split(r"^/\* (\w[\w ]*) -+ \*/$", source, flags=re.MULTILINE)
    code = "".join(
        text
        for title, text in zip(sections[1::2], sections[2::2], strict=True)
        if title not in ("Kernels", "Layers")
    )
    in_c = {function.removeprefix("glucofir_") for function in C_FUNCTION.findall(code)}
    in_python = set(re.findall(r"^def (\w+)", "".join(texts("pyref").values()), re.MULTILINE))
    assert len(in_c) > 40
    assert sorted(in_c - in_python - ONLY_IN_C) == []


@pytest.mark.parametrize("name", SHAPES)
def test_every_field_of_the_state_has_a_type(name):
    plan = Plan(configure(**SHAPES[name]))
    assert {field.name for field in plan.fields} <= typing.get_type_hints(plan.state_type).keys()
    assert pickle.loads(pickle.dumps(plan)).fingerprint == plan.fingerprint


def test_nothing_shared_names_a_method():
    shared = texts("pyref/api", "pyref/common", "pyref/kernels", "codegen/rendering")
    shared |= texts("c_templates/api", "c_templates/common", pattern="*.j2")
    naming = re.compile(rf"""config\.whitener|[."']({"|".join(METHODS)})[./"']""")
    assert [str(path) for path, text in shared.items() if naming.search(text)] == []


def test_no_fraction_is_tuned_outside_the_fingerprint():
    found = []
    for path, text in texts("pyref/common", *(f"pyref/{name}" for name in METHODS)).items():
        for node in ast.parse(text).body:
            if isinstance(node, ast.Assign) and path.name != "tuning.py":
                values = node.value.elts if isinstance(node.value, ast.Tuple) else [node.value]
                if any(isinstance(getattr(value, "value", None), float) for value in values):
                    found.append(f"{path.name}: {ast.unparse(node)}")
    assert found == []


def test_an_override_replaces_a_block_in_any_part_and_what_it_includes():
    overrides = [
        "{% block dot %}/* first */\n{{ super() }}{% endblock %}",
        "{% block dot %}/* second */\n{{ super() }}{% endblock %}",
        "{% block credence %}static real credence(void) { }\n{% endblock %}",
    ]
    plan = Plan(configure("pump"))
    header, source = render_c(plan, overrides, dense=True)
    assert re.search(r"/\* second \*/\n/\* first \*/\n(.*\n){0,3}.* dot\(", source)
    assert "HIGH_DISCOUNT" not in source
    assert "q_inverse[256];" in header
    assert f"STATE_BYTES {plan.layout.dense().dtype.itemsize}u" in header
