"""The same events through the journal, and through the desk's reader as a Nightscout export."""

import json
import random
from datetime import datetime, timezone

import numpy as np
import pytest
from journal.devices import DAY, DEVICE_PRESETS, HOUR, MIDNIGHT, STEP, samples_of

from glucofir import records
from glucofir.pyref.journal.events import Event, Kind

END = MIDNIGHT + 2 * DAY
SCHEDULE = {0: 800, 6 * HOUR + 1020: 1150, 21 * HOUR: 625}
ZONE_HOURS = 2


def both_forms(seed):
    """Each treatment as the journal's event, and as Nightscout's item."""
    chance, time, pairs = random.Random(seed), MIDNIGHT, []
    while (time := time + chance.randrange(1, 2400)) < END - 5 * HOUR:
        milli, minutes = 25 * chance.randrange(1, 200), chance.choice((0, 4, 30, 45, 200))
        percent, amount = 10 * chance.randrange(-10, 10), milli / 1000
        temp, combo = {"eventType": "Temp Basal", "duration": minutes}, {"eventType": "Combo Bolus"}
        extended = combo | {"enteredinsulin": amount, "splitExt": 100, "duration": minutes + 1}
        way = chance.randrange(7)
        if way == 0:
            pairs += [(time, (Kind.BOLUS, milli), {"eventType": "Bolus", "insulin": amount})]
        elif way == 1:
            pairs += [(time, (Kind.CARBS, 20 * milli), {"eventType": "Meal", "carbs": 20 * amount})]
        elif way == 2:
            pairs += [(time, (Kind.TEMP_RATE, milli, minutes), temp | {"absolute": amount})]
        elif way == 3:
            factor = (Kind.TEMP_FACTOR, 1000 + 10 * percent, minutes)
            pairs += [(time, factor, temp | {"percent": percent})]
        elif way == 4:
            pairs += [(time, (Kind.SUSPEND,), {"eventType": "Suspend Pump"})]
            pairs += [(time, None, combo | {"duration": 0})]  # which a site has to say itself
            time += chance.randrange(1, 4000)
            pairs += [(time, (Kind.RESUME,), {"eventType": "Resume Pump"})]
        elif way == 5:  # in Nightscout, an extended bolus ends the one before
            pairs += [(time, (Kind.CANCEL_BOLUS,), None)]
            pairs += [(time, (Kind.BOLUS, milli, minutes + 1), extended)]
        else:
            pairs += [(time, (Kind.CANCEL_BOLUS,), combo | {"duration": 0})]
    return pairs


def read_at_a_desk(folder, readings, pairs):
    def stamp(time):
        return datetime.fromtimestamp(time, timezone.utc).isoformat()

    rates = [{"timeAsSeconds": at, "value": milli / 1000} for at, milli in SCHEDULE.items()]
    store = {"Usual": {"timezone": f"Etc/GMT-{ZONE_HOURS}", "basal": rates}}
    files = {
        "entries": [{"type": "sgv", "sgv": mgdl, "date": 1000 * time} for time, mgdl in readings],
        "treatments": [item | {"created_at": stamp(time)} for time, _, item in pairs if item],
        "profile": [{"defaultProfile": "Usual", "startDate": stamp(0), "store": store}],
    }
    for name, items in files.items():
        (folder / f"{name}.json").write_text(json.dumps(items))
    return records.read(folder)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "preset"), list(enumerate(DEVICE_PRESETS)))
def test_every_step_and_every_total_is_the_readers(tmp_path, seed, preset):
    chance, pairs = random.Random(seed), both_forms(seed)
    times = [MIDNIGHT, *sorted(chance.sample(range(MIDNIGHT + 1, END), 700)), END]
    readings = [(time, chance.randrange(60, 300)) for time in times]
    read = read_at_a_desk(tmp_path, readings, pairs)

    rows = [(MIDNIGHT, Kind.ZONE, 1000 * ZONE_HOURS), (MIDNIGHT, Kind.BASAL, SCHEDULE[0])]
    for local_midnight in range(MIDNIGHT - ZONE_HOURS * HOUR, END, DAY):
        changes = [(local_midnight + at, Kind.BASAL, milli) for at, milli in SCHEDULE.items()]
        rows += [change for change in changes if MIDNIGHT < change[0] < END]
    rows += [(time, Kind.READING_MGDL, 1000 * mgdl) for time, mgdl in readings[:-1]]
    rows += [(time, *event) for time, event, _ in pairs if event]
    samples = samples_of([Event(number, *row) for number, row in enumerate(rows)], END, preset)

    record = read.record.rows(0, (END - MIDNIGHT) // STEP)
    insulin = record.basal_u + np.nan_to_num(record.bolus_u)
    glucose = np.where(samples["flags"] & 1, np.nan, samples["glucose_mmol"] * 18.016)
    np.testing.assert_allclose(samples["insulin_u"], insulin, atol=5e-6)
    np.testing.assert_allclose(samples["carbs_g"], np.nan_to_num(record.carbs_g), atol=1e-5)
    np.testing.assert_allclose(glucose, record.glucose_mgdl, atol=0.01)
    assert (samples["minute_of_day"] == record.minute_of_day).all()
    total = samples["insulin_u"].sum(dtype=float)
    assert total == pytest.approx(read.basal_u + read.bolus_u, abs=5e-4)
    assert samples["carbs_g"].sum(dtype=float) == pytest.approx(read.carbs_g, abs=5e-4)
