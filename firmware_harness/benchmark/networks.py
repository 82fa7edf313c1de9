"""The forecast's networks alone: a build's own C, and the same weights on each library.

Every entry gets its inputs in its own format, and is held to the model in float64.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from glucofir.codegen.build import Build
from glucofir.codegen.rendering.prefix import with_prefix
from glucofir.codegen.rendering.templates import environment
from glucofir.firmware_harness.benchmark.entry import Entry, Work, relative_difference
from glucofir.firmware_harness.benchmark.libraries import CMSIS, EMLEARN, TEMPLATES
from glucofir.firmware_harness.running.firmware import Firmware, Sources
from glucofir.firmware_harness.running.probes import STATE, Buffer, Probe, run_probes
from glucofir.pyref import forecasting as f
from glucofir.pyref.kernels import Array
from glucofir.pyref.kernels.layers import INPUT_BITS, UNIT_BITS
from glucofir.pyref.model import PopulationModel

JOB = "networks"
# The method, its title and library, and the function that does the products.
RIVALS = (
    ("emlearn", "emlearn", EMLEARN, "eml_net_forward"),
    ("cmsis-f32", "CMSIS-DSP float", CMSIS, "arm_mat_vec_mult_f32"),
    ("cmsis-q15", "CMSIS-DSP Q15, `mat_vec_mult`", CMSIS, "arm_mat_vec_mult_q15"),
    ("cmsis-q15", "CMSIS-DSP Q15, `mat_mult_fast`", CMSIS, "arm_mat_mult_fast_q15"),
)
RECTIFIED = {"watch": True, "band": False, "first": True, "second": True, "last": False}
RUNS, OUTPUTS, ROOM = 8, 8, 128  # the band's four parts and four changes; numbers in the buffer
Q15_BITS = 10  # fractional, of the inputs and every unit on the library
TOLERANCE = 0.05
HEADER = """#include <stdint.h>
#define ALIGNED __attribute__((aligned(4)))
typedef {given} number;
typedef struct {{
    {result} outputs[{outputs}];
}} net_state;
int net_step(net_state *state, number values[]);
"""


class Format(NamedTuple):
    c_type: str
    dtype: str
    scale: float  # of one


FLOAT = Format("float", "<f4", 1)


class Layer(NamedTuple):
    name: str
    inputs: int
    weights: list[Any]
    biases: list[Any]
    rectified: bool
    shift: int  # by which Q15 weights were scaled down


def network_entries(build: Build) -> Iterator[Entry]:
    """For a build that has both networks."""
    model, is_float = build.plan.config.model, build.plan.config.method != "fixed"
    own = _rendered("own_network", is_float=is_float)
    source = f"{build.source}#undef ALIGNED\n{with_prefix(build.prefix, own)}"
    formats = _whole(INPUT_BITS), FLOAT if is_float else _whole(UNIT_BITS)
    sources = Sources("net", _header(*formats), source, {f"{build.prefix}.h": build.header})
    work = functools.partial(_work, model, *formats)
    yield Entry(JOB, "glucofir", "glucofir", sources, None, False, ["step"], work, TOLERANCE)
    for method, title, library, kernel in RIVALS:
        is_float = not kernel.endswith("q15")
        layers = [_layer(model, name, is_float, library is EMLEARN) for name in RECTIFIED]
        text = _rendered("network", kernel=kernel, is_float=is_float, layers=layers)
        formats = (FLOAT, FLOAT) if is_float else (_whole(Q15_BITS), _whole(Q15_BITS))
        sources = Sources("net", _header(*formats), text)
        work = functools.partial(_work, model, *formats)
        yield Entry(JOB, method, title, sources, library, is_float, ["step"], work, TOLERANCE)


def expected_outputs(model: PopulationModel, inputs: Array) -> Array:
    def layer(name: str, values: Array) -> Array:
        weights, biases = _arrays(model, name)
        sums: Array = values @ weights + biases
        return np.maximum(sums, 0) if RECTIFIED[name] else sums

    watched = layer("watch", inputs[:, : f.WATCH_SIGNALS])
    band = layer("band", np.hstack([watched, inputs[:, : f.DIRECT_SIGNALS]]))
    second = layer("second", layer("first", inputs))
    return np.hstack([band, layer("last", np.hstack([second, inputs]))])


def _whole(bits: int) -> Format:
    return Format("int16_t", "<i2", 2**bits)


def _header(given: Format, result: Format) -> str:
    return HEADER.format(given=given.c_type, result=result.c_type, outputs=OUTPUTS)


def _rendered(name: str, **values: Any) -> str:
    text = (TEMPLATES / f"{name}.c.j2").read_text("utf-8")
    return environment().from_string(text).render(values, f=f)


def _arrays(model: PopulationModel, name: str) -> tuple[Array, Array]:
    """The weights by input and then unit, and the biases."""
    weights, biases = (getattr(model, f"{name}_{part}") for part in ("weights", "biases"))
    return weights.reshape(len(weights), -1), biases.ravel()


def _layer(model: PopulationModel, name: str, is_float: bool, by_input: bool) -> Layer:
    weights, biases = _arrays(model, name)
    table, shift = (weights if by_input else weights.T).ravel(), 0
    if is_float:
        numbers: list[list[Any]] = [[f"{x:.8e}f" for x in each] for each in (table, biases)]
    else:
        shift = max(0, math.floor(math.log2(np.abs(table).max() * 1.001)) + 1)
        # The library rounds each sum down, which the bias makes up for.
        scaled = table * 2.0 ** (15 - shift), biases * 2**Q15_BITS + (1 << shift) // 2
        numbers = [np.rint(each).astype(int).tolist() for each in scaled]
    return Layer(name, len(weights), numbers[0], numbers[1], RECTIFIED[name], shift)


def _work(model: PopulationModel, given: Format, result: Format, firmware: Firmware) -> Work:
    """The inputs lie after room for the second layer's units, as the last layer takes them."""
    inputs = np.random.default_rng(0).integers(-256, 256, (RUNS, f.SIGNALS)) / 256
    buffers = np.zeros((RUNS, ROOM), given.dtype)
    buffers[:, f.SECOND_UNITS : f.SECOND_UNITS + f.SIGNALS] = inputs * given.scale
    state = Buffer(STATE, bytes(firmware.state_bytes))
    probes = [Probe("step", (state, Buffer("values", row.tobytes()))) for row in buffers]
    outcomes = run_probes(firmware, probes)
    outputs = np.array([np.frombuffer(each.buffers[0], result.dtype) for each in outcomes])
    pair = [outputs / result.scale, expected_outputs(model, inputs)]
    for each in pair:  # an integer build holds the band's parts within their limits at once
        each[:, :4] = np.maximum(each[:, :4], f.NEAR_REACHES[0])
    return Work(probes, relative_difference(*pair))
