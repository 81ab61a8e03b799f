"""Saying why a run failed, from its jobs' logs."""

import re
from pathlib import Path

from hydrocal.errors import HydrocalError, InputError
from hydrocal_workflow.engine.job_process import FAULT, INPUT_FAULT

SNAKEMAKE_LOG = "logs/snakemake.txt"
_MOST_LINES = 24  # conda gives its reason after a dozen


def log_dates(results: Path) -> dict[Path, int]:
    return {log: log.stat().st_mtime_ns for log in sorted(results.glob("logs/**/*.log"))}


def failure(results: Path, before: dict[Path, int], status: int, said: list[str]) -> HydrocalError:
    """`before` are the logs' dates at the start, and `said` Snakemake's lines that were hidden."""
    messages: dict[str, str] = {}
    bad_input = True
    for log, date in log_dates(results).items():
        if date == before.get(log):
            continue
        text = log.read_text(encoding="utf-8", errors="replace")
        if found := re.search(rf"^({FAULT}|{INPUT_FAULT})(.*)", text, re.M | re.S):
            job = str(log.relative_to(results / "logs").with_suffix(""))
            messages.setdefault(found[2].strip(), job)
            bad_input &= found[1] == INPUT_FAULT
    if messages:
        summary = "\n".join(f"{job}: {message}" for message, job in messages.items())
        return (InputError if bad_input else HydrocalError)(summary)
    if not said:
        return HydrocalError(f"Snakemake stopped with status {status}; its reason is above.")
    causes = [n for n, line in enumerate(said) if re.match(r"\w*(Error|Exception)|.*error:", line)]
    cause = "".join(said[causes[0] :][:_MOST_LINES] if causes else said[-6:]).strip()
    return HydrocalError(f"{cause}\nAll that Snakemake said is in {results / SNAKEMAKE_LOG}.")
