"""Time the reading of a year in several formats: python tests/records/speed.py [OTHER]

OTHER is the Python of another checkout's environment, which is then timed in turn with this one.
Each figure is the least CPU time of a few runs. A run is a new process, so it includes loading the
readers and their libraries, but not Python or numpy.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta, timezone
from pathlib import Path

from glucofir.base.markdown import markdown_table

READ = """
import sys, time, numpy
start = time.process_time()
from glucofir.records import read
assert read(sys.argv[1]).readings == int(sys.argv[2])
print(time.process_time() - start)
"""
START = datetime(2024, 1, 13, tzinfo=timezone.utc)
ROWS = [
    (START + timedelta(minutes=5 * n), round(140 + 60 * math.sin(n / 31)), 4.5 * (n % 72 == 9))
    for n in range(365 * 288)
]


def plain():
    rows = (f"{t:%Y-%m-%dT%H:%M:%S},{x},0.075,{u},{10 * u:g}\n" for t, x, u in ROWS)
    return "time,glucose_mgdl,basal_u,bolus_u,carbs_g\n" + "".join(rows)


def plain_in_german():
    rows = (f"{t:%d.%m.%Y %H:%M};{x};0,075;{str(u).replace('.', ',')}\n" for t, x, u in ROWS)
    return "Zeit;Glukose (mg/dL);Basal (IE);Bolus (IE)\n" + "".join(rows)


def clarity():
    rows = (f"{n},{t:%Y-%m-%dT%H:%M:%S},EGV,,,,phone,{x},,\n" for n, (t, x, _) in enumerate(ROWS))
    return (
        "Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,Device Info,"
        "Source Device ID,Glucose Value (mg/dL),Insulin Value (u),Carb Value (grams)\n"
    ) + "".join(rows)


def libreview():
    rows = (f"Libre,0,{t:%m-%d-%Y %I:%M %p},0,{x},\n" for t, x, _ in ROWS)
    return (
        "Device,Serial Number,Device Timestamp,Record Type,Historic Glucose mg/dL,"
        "Scan Glucose mg/dL\n"
    ) + "".join(rows)


def nightscout():
    return json.dumps(
        [{"type": "sgv", "sgv": x, "date": 1000 * int(t.timestamp())} for t, x, _ in ROWS]
    )


def tidepool():
    reading = {"type": "cbg", "units": "mg/dL"}
    return json.dumps(
        [reading | {"time": f"{t:%Y-%m-%dT%H:%M:%S}Z", "value": x} for t, x, _ in ROWS]
    )


FILES = {
    "plain": plain,
    "plain, with semicolons and decimal commas": plain_in_german,
    "clarity": clarity,
    "libreview": libreview,
    "nightscout": nightscout,
    "tidepool": tidepool,
}


def seconds(python, path):
    command = [python, "-c", READ, path, str(len(ROWS))]
    return float(subprocess.check_output(command, cwd=path.parent))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", metavar="OTHER")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    pythons, body = [sys.executable, *filter(None, [args.other])], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "year"
        for name, text in FILES.items():
            path.write_text(text())
            turns = [[seconds(each, path) for each in pythons] for _ in range(args.runs)]
            ours, *others = map(min, zip(*turns, strict=True))
            figures = [ours, *others, *(ours / other for other in others)]
            body.append([name, *(f"{each:.2f}" for each in figures)])
    print(markdown_table(["a year of", "CPU, s", *["the other", "ratio"] * bool(args.other)], body))


if __name__ == "__main__":
    main()
