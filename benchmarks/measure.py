"""What the benchmarks share: timing a command with its peak memory, and saving figures."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "results" / "benchmarks"
WORK = RESULTS / "work"
HYDROCAL = Path(sys.executable).with_name("hydrocal")
FINE = {"fine": 0.021}
_COST = re.compile(r"done in (\S+) s; CPU (\S+) s; peak memory (\d+) MB, and (\d+) MB")


def run_measured(command: Sequence[str | Path]) -> dict[str, float]:
    """Wall time, CPU time and peak resident memory of a fresh process."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return {
        "seconds": time.perf_counter() - start,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_memory_mb": usage.ru_maxrss / 1024,
    }


def save(name: str, figures: dict[str, Any]) -> None:
    machine = {"architecture": platform.machine(), "cores": os.cpu_count()}
    text = json.dumps({**figures, "machine": machine}, indent=2)
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / f"{name}.json").write_text(text + "\n")
    print(f"{name}: {text}")


def hydrocal(*arguments: object) -> dict[str, float]:
    return run_measured([HYDROCAL, *map(str, arguments)])


def edited_example(name: str, folder: Path, change: Callable[[dict], None]) -> Path:
    """A copy of an example in `folder`, after `change` has edited its study."""
    shutil.copytree(ROOT / "cases" / name, folder, dirs_exist_ok=True)
    yaml = YAML()
    study = yaml.load(folder / "study.yaml")
    change(study)
    yaml.dump(study, folder / "study.yaml")
    return folder


def stored_tokke(folder: Path, **cfd: Any) -> Path:
    """The Tokke study as release f659af1 stored it, with new values for keys of `cfd`."""

    def change(study: dict) -> None:
        study.clear()
        study.update(YAML().load(ROOT / "tests/workflow/format_1/tokke.yaml"))
        study["cfd"].update(cfd)

    return edited_example("tokke", folder, change)


def solve_tokke(name: str, *targets: str, levels: dict[str, float], **cfd: Any) -> Path:
    """Run it without variants on one core, and return its results folder.

    That folder stays, so a benchmark that is run again repeats nothing that has finished.
    """
    cfd |= {"mesh": {"levels": levels}, "variants": {}, "variant_level": None}
    study, results = stored_tokke(WORK / name / "study", **cfd), WORK / name / "results"
    hydrocal("run", study, "--results", results, "--", *targets, "--cores", 1)
    job_costs(results)
    return results


def start_from_anchor(name: str) -> None:
    """Give a run the finest mesh and its cold solve, which several share, with their logs."""
    if not (WORK / name / "results").exists():
        anchor = solve_tokke("anchor", "cfd/solves/base.fine/result.json", levels=FINE)
        shutil.copytree(anchor, WORK / name / "results", symlinks=True)


def job_costs(results: Path) -> dict[str, dict[str, float]]:
    """By job, such as `mesh/base.fine`, from the last line of its log.

    A job that ran again and kept its mesh or solve keeps the cost of making it.
    """
    file = results / "costs.json"
    costs = json.loads(file.read_text()) if file.is_file() else {}
    for log in sorted(results.glob("logs/**/*.log")):
        if "kept: " not in (text := log.read_text()) and (found := _COST.search(text)):
            seconds, cpu_seconds, *memory = map(float, found.groups())
            job = str(log.relative_to(results / "logs").with_suffix(""))
            costs[job] = {
                "seconds": seconds,
                "cpu_seconds": cpu_seconds,
                "python_mb": memory[0],
                "openfoam_mb": memory[1],
            }
    file.write_text(json.dumps(costs))
    return costs
