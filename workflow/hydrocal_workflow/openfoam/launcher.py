"""Finding OpenFOAM and starting its programs."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydrocal.errors import InputError
from hydrocal_workflow.openfoam.allocation import remembered_allocation
from hydrocal_workflow.openfoam.faults import NoOpenFoam, failure
from hydrocal_workflow.study.solver import OpenFoam

OLDEST_RELEASE = 1912
# OpenFOAM frees and allocates whole fields all the time. This has glibc keep that memory, in huge
# pages, where it would hand it back to the kernel and fault it in again.
_KEEP_MEMORY = ":".join(
    f"glibc.malloc.{setting}"
    for setting in ("hugetlb=1", "mmap_max=0", f"trim_threshold={2**32}", f"top_pad={2**24}")
)
# Runs on every rank, inside any container, after all modules and bashrc files. Sites set the
# collated file handler, whose files we do not read. Debian's build must be told where its own
# files are. conda-forge's looks for its MPI library in lib/sys-mpich, has it in lib/mpich-*, and
# so loads the dummy one.
_LAST_WORD = (
    "export FOAM_FILEHANDLER=uncollated; "
    'found=$(command -v "$1"); lib=${found%/*}/../lib; '
    'if [ "$found" -ef "/usr/bin/$1" ] && [ -d /usr/share/openfoam ]; then '
    'export WM_PROJECT_DIR="${WM_PROJECT_DIR:-/usr/share/openfoam}"; fi; '
    'for mpi in "$lib"/mpich-*/libPstream.so; do '
    'if [ -f "$mpi" ] && [ ! -e "$lib/sys-mpich" ]; then '
    'export LD_PRELOAD="$mpi${LD_PRELOAD:+:$LD_PRELOAD}"; fi; done; '
    'exec "$@"'
)
# Seeing a Slurm job, the mpirun in a container would look for an srun that is not there.
_WITHOUT_SLURM = [
    "/bin/sh",
    "-c",
    'unset $(env | sed -n "s/^\\(SLURM_[A-Z_]*\\)=.*/\\1/p") SLURM_JOBID; exec "$@"',
    "sh",
]
_HOW_TO_GET = (
    "Source its etc/bashrc, name it under cfd.openfoam in study.yaml, or install it with "
    "`sudo apt-get install openfoam`. `--skip-cfd` makes all that needs no solver."
)


@dataclass(frozen=True)
class Launcher:
    source: OpenFoam

    @property
    def _mend(self) -> str:
        source = self.source
        if source.module or source.bashrc or source.conda or source.container:
            return "Check what cfd.openfoam names in study.yaml."
        return _HOW_TO_GET

    def version(self) -> str:
        """Such as `OpenFOAM v2406`. Raises if it is absent or not from openfoam.com."""
        program = ["simpleFoam", "-help"]
        if self.source.conda and not self.source.bashrc:  # or the PATH's would pass for it
            program = ["/bin/sh", "-c", 'exec "$CONDA_PREFIX/bin/simpleFoam" -help']
        process = self.start(program, Path("/"), stdout=subprocess.PIPE)
        text = process.communicate()[0]
        if "openfoam.org" in text.lower() or "foamRun" in text:
            raise NoOpenFoam(
                "The OpenFOAM found is from openfoam.org, whose solvers and dictionaries differ. "
                f"hydrocal needs one from openfoam.com, v{OLDEST_RELEASE} or later. {self._mend}"
            )
        found = re.search(r"Using: OpenFOAM-.*?(\d{4})", text)
        if process.returncode or not found:
            said = [line for line in text.splitlines() if line.strip() and "conda run" not in line]
            last = said[-1:] or ["no output"]
            raise NoOpenFoam(f"OpenFOAM's simpleFoam does not start ({last[0]}). {self._mend}")
        if int(found[1]) < OLDEST_RELEASE:
            raise NoOpenFoam(f"OpenFOAM v{found[1]} is older than v{OLDEST_RELEASE}. {self._mend}")
        return f"OpenFOAM v{found[1]}"

    def run(self, case: Path, *program: str, ranks: int = 1) -> str:
        """Run a program in `case`, keep its output in log.<program>, and return that."""
        log = case / f"log.{program[0]}"
        print(shlex.join(program))
        with log.open("w") as stream:
            failed = self.start(program, case, ranks, stdout=stream).wait()
        if failed:
            raise failure(f"{program[0]} failed", failed, log)
        return log.read_text(errors="replace")

    def start(
        self, program: Sequence[str], case: Path, ranks: int = 1, **options: Any
    ) -> "subprocess.Popen[str]":
        case = case.resolve()
        command = self._wrapped(program, case, ranks)
        try:
            return subprocess.Popen(
                command,
                cwd=case,
                env=_environment(case),
                stdin=subprocess.DEVNULL,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                **options,
            )
        except FileNotFoundError:
            raise NoOpenFoam(f"`{command[0]}` is not on the PATH. {self._mend}") from None

    def _wrapped(self, program: Sequence[str], case: Path, ranks: int) -> list[str]:
        source, command = self.source, ["/bin/sh", "-c", _LAST_WORD, "sh", *program]
        mpi = [*shlex.split(source.mpi), "-n", str(ranks)] if ranks > 1 else []
        # srun belongs to the cluster, and starts the container; mpirun belongs to the image.
        outside = bool(mpi and source.container) and Path(mpi[0]).name == "srun"
        if mpi:
            command = [*([] if outside else mpi), *command, "-parallel"]
        if source.bashrc:
            # OpenFOAM's bashrc reads the shell's arguments as settings, so it must see none.
            path = shlex.quote(source.bashrc)
            script = f"test -r {path} || {{ echo cannot read {path}; exit 1; }}; . {path}"
            command = ["bash", "-c", f"{script}; exec {shlex.join(command)}"]
        if source.conda:
            option = "--prefix" if "/" in source.conda else "--name"
            command = ["conda", "run", "--no-capture-output", option, source.conda, *command]
        if source.container:
            # A job runs in the results folder, and a case links to its mesh within that.
            results = ["--bind", str(Path.cwd())] * (Path.cwd() in case.parents)
            image = ["apptainer", "exec", *results, "--pwd", str(case), str(source.container)]
            command = [*(mpi if outside else _WITHOUT_SLURM), *image, *command]
        if source.module:
            script = (
                f"module load {shlex.join(source.module.split())} && exec {shlex.join(command)}"
            )
            command = ["bash", "-lc", script]
        return command


def _environment(case: Path) -> dict[str, str]:
    environment = remembered_allocation() | dict(os.environ) | {"PWD": str(case)}
    environment.setdefault("GLIBC_TUNABLES", _KEEP_MEMORY)
    if os.geteuid() == 0:
        environment |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    # Open MPI pins ranks to the first cores, where solves running side by side would collide.
    for name in ("OMPI_MCA_hwloc_base_binding_policy", "PRTE_MCA_hwloc_default_binding_policy"):
        environment.setdefault(name, "none")
    # It also counts cores, where Snakemake and Slurm count hardware threads.
    environment.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")
    environment.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
    return environment


def require_plain_path(results: Path) -> None:
    if found := re.search(r"""[\s"']""", str(results)):
        raise InputError(
            f"{results}: OpenFOAM cannot work in a path with {found[0]!r}. Send the results to a "
            "path without spaces or quotes, with `--results DIR`. The study can stay where it is."
        )


def terminate_tree(pid: int) -> None:
    """Signal a process and all below it, since a launcher such as `conda run` passes nothing on."""
    import psutil

    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in [*parent.children(recursive=True), parent]:
            with suppress(psutil.Error):
                process.terminate()
