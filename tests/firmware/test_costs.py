"""The budgets of a device, with the guard on and at -O2."""

import pytest
from firmware.costs import costs_of

pytestmark = [pytest.mark.usefixtures("board_tools"), pytest.mark.slow]

# Cycles, and bytes of flash and of RAM. costs.py says what each is.
BUDGETS = {
    "pump": {"reading": 20_000, "journal": 45_000, "forecast": 20_000, "save": 32_000}
    | {"summary": 60_000, "flash": 26_000, "ram": 5120},
    "tiny": {"reading": 60_000, "journal": 130_000, "forecast": 100_000, "save": 48_000}
    | {"summary": 130_000, "flash": 21_000, "ram": 3072},
    "sensor": {"worst reading": 10_000, "flash": 6 * 1024, "ram": 512},
}


@pytest.mark.parametrize("preset", BUDGETS)
def test_a_preset_keeps_its_budgets(preset):
    costs = costs_of(preset)
    assert {key: costs[key] for key, most in BUDGETS[preset].items() if costs[key] > most} == {}
