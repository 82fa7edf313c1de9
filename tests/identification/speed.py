"""Time the commands and Estimator's calls: python tests/identification/speed.py [OTHER]

OTHER is the Python of another checkout's environment, which is then timed in turn with this one.
Each figure is the least CPU time of a few runs with a warm cache, so that a busy machine disturbs
it less. The records are 73 simulated days, cut or repeated.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile

WRITE_RECORDS = """
import numpy as np
from glucofir.records import Record
from glucofir.simulation import population, simulate
from glucofir.simulation.export import record_csv
part = simulate(population("varied", 1, 0), "ordinary", 0, 73, truth=False)[0].record
names = ("glucose_mgdl", "basal_u", "bolus_u", "carbs_g", "long_acting_u")
for name, days in (("week", 7), ("year", 365), ("decade", 3650)):
    columns = [np.resize(getattr(part, each), 288 * days) for each in names]
    time = part.time[0] + np.arange(288 * days) * np.timedelta64(5, "m")
    with open(f"{name}.csv", "w") as file:
        file.write(record_csv(Record(time, 5, *columns)))
with open("samples.csv", "w") as file:
    file.write("number,minute_of_day,flags,glucose_mmol,insulin_u,carbs_g\\n")
    for row in range(288 * 30):
        file.write(f"{row},{row % 288 * 5},0,{7 + row % 11 / 10},0.08,0\\n")
"""
# Every release takes `pump2` for the method that is now the default.
COMMANDS = (
    "generate --preset pump2 --out {own}",
    "generate --preset tiny --journal --out {own}",
    "identify week.csv --preset pump2",
    "identify year.csv --preset pump2",
    "identify year.csv --preset tiny",
    "identify year.csv --preset pump2 --report {own}.html --trace {own}.csv",
    "inspect year.csv",
    "replay samples.csv pump2",
    "simulate --days 30 --out {own}-people --force",
)
LONG_COMMANDS = ("identify decade.csv --preset pump2", "verify --preset pump2")
TIME_CALLS = """
import copy, itertools, json, pickle, time, timeit, glucofir
found = {}
for preset in ("pump2", "tiny"):
    config = glucofir.configure(preset)
    profile = dict(daily_insulin_u=40, basal_u_per_hour=0.9, resting_glucose_mmol=8)
    it, numbers = glucofir.Estimator(config, **profile), itertools.count()
    def step():
        number = next(numbers)
        it.step(number, number % 288 * 5, 7 + number % 11 / 10, 0.08, 0.0)
    for _ in range(600):
        step()
    blob, doses = it.save(), [(5 * k, 0.1, 1.0) for k in range(32)]
    calls = {
        "Estimator()": lambda: glucofir.Estimator(config, **profile),
        "step": step,
        "forecast": it.forecast,
        "forecast, 32 doses": lambda: it.forecast(doses),
        "learning": it.learning,
        "summary": it.summary,
        "responses": it.responses,
        "save": it.save,
        "restore": lambda: it.restore(blob),
        "deepcopy": lambda: copy.deepcopy(it),
        "pickle and back": lambda: pickle.loads(pickle.dumps(it)),
    }
    for name, call in calls.items():
        timer = timeit.Timer(call, timer=time.process_time)
        count = max(int(0.01 / timer.timeit(1)), 1)
        found[f"{preset}: {name}"] = 1e6 * min(timer.repeat(3, count)) / count
print(json.dumps(found))
"""


def cost(python, words, folder):
    """CPU seconds and peak megabytes of one command."""
    command = [python, "-m", "glucofir", *words.split()]
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return usage.ru_utime + usage.ru_stime, kilobytes * 1024 / 1e6


def print_row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def beside(ours, *others, digits):
    return [text for other in others for text in (f"{other:,.{digits}f}", f"{ours / other:.2f}")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", metavar="OTHER")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", default="", metavar="WORD", help="the commands that have it")
    parser.add_argument("--long", action="store_true", help="also ten years, and verify")
    args = parser.parse_args()
    pythons = [sys.executable, *filter(None, [args.other])]
    more = ["the other", "ratio"] * bool(args.other)
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, as a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, "-c", WRITE_RECORDS], cwd=folder, check=True)
        print_row("command", "memory, MB", "CPU, s", *more)
        print_row("---", *["--:"] * (2 + len(more)))
        for words in (*COMMANDS, *LONG_COMMANDS * args.long):
            if args.only not in words:
                continue
            turns = [
                [cost(each, words.format(own=f"out{k}"), folder) for k, each in enumerate(pythons)]
                for _ in range(args.runs + 1)  # the first fills the cache
            ]
            seconds, peaks = zip(*map(min, zip(*turns, strict=True)), strict=True)
            cells = f"{peaks[0]:.0f}", f"{seconds[0]:.2f}", *beside(*seconds, digits=2)
            shown = words.format(own="out").replace(" --preset pump2", "").replace("pump2", "pump")
            print_row(f"`{shown}`", *cells)
        if args.only in "Estimator":
            run = ([each, "-c", TIME_CALLS] for each in pythons)
            found = [json.loads(subprocess.check_output(each, cwd=folder)) for each in run]
            print()
            print_row("Estimator's call", "µs", *more)
            print_row("---", *["--:"] * (1 + len(more)))
            for name in found[0]:
                times = [each[name] for each in found]
                print_row(
                    name.replace("pump2", "pump"), f"{times[0]:,.0f}", *beside(*times, digits=0)
                )


if __name__ == "__main__":
    main()
