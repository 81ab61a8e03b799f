"""Starting Snakemake on a study, and ending with its answer."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path

from hydrocal.errors import HydrocalError, InputError
from hydrocal_workflow.engine.display import showing
from hydrocal_workflow.engine.failures import SNAKEMAKE_LOG, failure, log_dates
from hydrocal_workflow.engine.job_process import GATHERED
from hydrocal_workflow.engine.progress import EVENT_MARK, Progress
from hydrocal_workflow.engine.run import BUNDLE, Run
from hydrocal_workflow.engine.standby import snakemake_on_standby
from hydrocal_workflow.inputs.study_file import input_paths

_PROFILES = BUNDLE / "workflow" / "profiles"
_NO_JOBS = (
    "-n",
    "--dry-run",
    "--dryrun",
    "--dag",
    "--rulegraph",
    "--report",
    "--lint",
    "--summary",
)
# OpenFOAM may then exist only where the jobs run.
_ELSEWHERE = (
    "--profile",
    "--executor",
    "-e",
    "--sdm",
    "--software-deployment-method",
    "--use-conda",
)
# A step's command line is pages of JSON, and its log says all that matters.
_NOISE = re.compile(
    r"\.job_process|job_client\.py|^ *shell:$|^RuleException:$|^Select jobs|^Execute \d+ jobs"
    r"|^CalledProcessError in"
    r"|exited with non-zero exit code"
)


def run_study(run: Run, slurm: bool, arguments: list[str], verbose: bool = False) -> None:
    flags = {argument.partition("=")[0] for argument in arguments}
    runs_jobs = flags.isdisjoint(_NO_JOBS)
    executor = _slurm_options() if slurm else _profile("default")
    with snakemake_on_standby(os.environ | {GATHERED: "1"}) as snakemake:
        run.check(find_solver=runs_jobs and not slurm and flags.isdisjoint(_ELSEWHERE))
        if runs_jobs:
            run.lock()  # Snakemake takes it again; this only gives the plainer message
            run.unlock()
        before, hidden = log_dates(run.results), []
        quiet = runs_jobs and not verbose
        snakemake.start(_arguments(run, executor + ["--logger", "hydrocal"] * quiet, arguments))
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: snakemake.stop())
        process = snakemake.process
        if quiet:
            hidden = list(_worth_showing(_follow(process.stderr or [], run.results)))
        else:
            sys.stderr.writelines(_worth_showing(process.stderr or []))
        process.wait()
        if snakemake.stopped:
            raise HydrocalError("stopped by a signal. Run it again to go on where it was.")
    if process.returncode:
        raise failure(run.results, before, process.returncode, hidden)
    if runs_jobs:
        print(_answer(run))


def _answer(run: Run) -> str:
    """A run for one target may leave the report of an earlier study, which is no answer."""
    summary = run.results / "summary.txt"
    sources = [run.file, *input_paths(run.study), *run.results.glob("sections/*.json")]
    if summary.is_file() and all(s.stat().st_mtime <= summary.stat().st_mtime for s in sources):
        return f"{summary.read_text(encoding='utf-8')}Report: {run.results / 'report.html'}"
    report = run.results / "report.html"
    return f"Results: {run.results}" + f"\nReport: {report}" * report.is_file()


def _profile(name: str) -> list[str]:
    return ["--workflow-profile", str(_PROFILES / name)]


def _slurm_options() -> list[str]:
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError("--slurm needs Snakemake's Slurm plugin. Install the `slurm` extra.")
    if not shutil.which("sbatch"):
        raise InputError("--slurm: sbatch is not on the PATH. Start from a cluster's login node.")
    # The plugin asks sacct how jobs ended, and waits for ever where accounting is off.
    command = ["sacct", "--noheader", "--jobs", "1"]
    works = shutil.which("sacct") and not subprocess.run(command, capture_output=True).returncode
    return _profile("slurm") + ([] if works else ["--slurm-status-command", "squeue"])


def _arguments(run: Run, executor: list[str], arguments: list[str]) -> list[str]:
    config = [
        f"study={run.file}",
        f"results={run.results}",
        f"skip_cfd={run.skip_cfd}",
        "checked=True",
    ]
    given = list(arguments)
    for index, argument in enumerate(given):
        if argument in ("--config", "-C"):  # Snakemake keeps only the last of these
            given[index + 1 : index + 1] = config
            break
    return [
        *("--config", *config, *executor),
        *("--directory", str(run.results), "--snakefile", str(BUNDLE / "Snakefile"), *given),
    ]


def _follow(lines: Iterable[str], results: Path) -> Iterator[str]:
    """Show the progress that the events tell of; log and yield all else."""
    progress, path = Progress(results), results / SNAKEMAKE_LOG
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8", buffering=1) as log, showing(progress) as finished:
        for line in lines:
            text, _, event = line.partition(EVENT_MARK)
            if event and (job := progress.take(event)):
                finished(job)
            log.write(text)
            yield text


def _worth_showing(lines: Iterable[str]) -> Iterator[str]:
    in_banner = False
    for line in lines:
        in_banner = line.strip() == "SNAKEMAKE" or (in_banner and line.startswith(("  ", "==")))
        if not in_banner and not _NOISE.search(line):
            yield line
