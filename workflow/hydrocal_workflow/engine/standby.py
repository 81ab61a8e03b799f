"""Snakemake on standby: it imports its libraries while `hydrocal run` still checks the study.

It touches no file until it has its arguments, which come as a line of JSON through a pipe. When
that pipe closes, as it does however `hydrocal run` ends, it stops with all its jobs.
"""

import gc
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import TextIO

_SLOW_IMPORTS = ("snakemake.cli", "hydrocal_workflow.engine.run", "scipy.optimize")


@dataclass
class Standby:
    process: "subprocess.Popen[str]"
    pipe: TextIO
    started: bool = False

    def start(self, arguments: list[str]) -> None:
        self.started = True
        with suppress(BrokenPipeError):  # if it has died, its output says why
            print(json.dumps(arguments), file=self.pipe, flush=True)

    @property
    def stopped(self) -> bool:
        return self.pipe.closed

    def stop(self) -> None:
        """It cleans up and cancels its cluster jobs first, unless it is told twice."""
        if self.stopped or not self.started:
            self.process.kill()
        with suppress(BrokenPipeError):
            self.pipe.close()


@contextmanager
def snakemake_on_standby(environment: dict[str, str]) -> Iterator[Standby]:
    theirs, ours = os.pipe()
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(theirs)],
        pass_fds=[theirs],
        env=environment,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    )
    os.close(theirs)
    standby = Standby(process, os.fdopen(ours, "w"))
    with process:
        try:
            yield standby
        finally:
            if not standby.stopped:
                standby.stop()


def _stand_by(descriptor: int) -> None:
    # Ctrl-C comes through the pipe too, and a second interrupt would cut the clean-up short.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGUSR1, signal.default_int_handler)
    gc.disable()  # imports make many objects and no garbage
    for module in _SLOW_IMPORTS:
        import_module(module)
    gc.freeze()
    gc.enable()
    if arguments := os.fdopen(descriptor, closefd=False).readline():
        threading.Thread(target=_end_with, args=[descriptor], daemon=True).start()
        sys.argv = ["snakemake", *json.loads(arguments)]
        import_module("snakemake.cli").main()


def _end_with(descriptor: int) -> None:
    os.read(descriptor, 1)
    from hydrocal_workflow.openfoam.launcher import terminate_tree

    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # it would die of writing to a reader that is gone
    # SIGTERM has Snakemake start no more jobs; only an interrupt cancels those on a cluster.
    terminate_tree(os.getpid())
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)


if __name__ == "__main__":
    _stand_by(int(sys.argv[1]))
