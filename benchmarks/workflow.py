"""What a user waits for: the help text, a plan of 500 solves, and the Tokke example.

`workflow.py --against OTHER` instead runs the Tokke study as release f659af1 stored it, with that
release's `hydrocal` command, OTHER, and with this one. They take turns for `--rounds` rounds, since
a shared machine's speed drifts.
"""

import argparse
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measure import HYDROCAL, edited_example, hydrocal, job_costs, run_measured, save, stored_tokke

MOST_SECONDS = {"help": 0.5, "plan_500_solves": 30, "tokke_skip_cfd": 60, "tokke": 600}
LEAST_SPEEDUP, LARGEST_DIFFERENCE = 2, 0.6


def waiting_times(folder: Path) -> int:
    discharges = np.linspace(0.1, 0.4, 500).tolist()
    large = stored_tokke(folder / "large", solve="every_point", discharges=discharges)
    tokke = edited_example("tokke", folder / "tokke", lambda _: None)
    costs = {
        "help": hydrocal("--help"),
        "plan_500_solves": hydrocal("run", large, "--results", folder / "a", "--", "-n"),
        "tokke_skip_cfd": hydrocal("run", tokke, "--results", folder / "b", "--skip-cfd"),
        "tokke": hydrocal("run", tokke, "--results", folder / "c"),
    }
    save("workflow", {**costs, "targets_seconds": MOST_SECONDS})
    return int(any(costs[name]["seconds"] > limit for name, limit in MOST_SECONDS.items()))


def side_by_side(folder: Path, other: Path, rounds: int) -> int:
    study, commands = stored_tokke(folder / "study"), {"release": other, "now": HYDROCAL}
    costs: dict[str, list[dict[str, float]]] = {name: [] for name in commands}
    for number in range(rounds):
        for name in sorted(commands, reverse=bool(number % 2)):
            shutil.rmtree(results := folder / name, ignore_errors=True)
            costs[name].append(run_measured([commands[name], "run", study, "--results", results]))
    before, now = (pd.read_csv(folder / name / "cfd/points.csv")["h [Pa]"] for name in costs)
    slow, fast = (np.array([run["seconds"] for run in runs]) for runs in costs.values())
    speedup, difference = slow.sum() / fast.sum(), 100 * np.abs(np.sqrt(before / now) - 1).max()
    figures = {
        "speedup": speedup,
        "speedup_by_round": (slow / fast).tolist(),
        "max_discharge_difference_percent": difference,
    }
    targets = {"speedup": LEAST_SPEEDUP, "difference_percent": LARGEST_DIFFERENCE}
    jobs = {job: cost["cpu_seconds"] for job, cost in job_costs(folder / "now").items()}
    save("against_release", figures | costs | {"targets": targets, "cpu_seconds_by_job": jobs})
    return int(speedup < LEAST_SPEEDUP or difference > LARGEST_DIFFERENCE)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="OTHER")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        if options.against:
            return side_by_side(Path(scratch), options.against, options.rounds)
        return waiting_times(Path(scratch))


if __name__ == "__main__":
    sys.exit(main())
