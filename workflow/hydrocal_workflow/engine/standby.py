"""Snakemake on standby: it imports its libraries while `hydrocal run` still checks the study.

It touches no file until it has its arguments, which come as JSON through a pipe.
"""

import gc
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

Start = Callable[[list[str]], "subprocess.Popen[str]"]
_SLOW_IMPORTS = ("snakemake.cli", "hydrocal_workflow.engine.run", "scipy.optimize")


@contextmanager
def snakemake_on_standby(environment: dict[str, str]) -> Iterator[Start]:
    """Gives what starts it. If that is not called, the process is killed."""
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
    with process, os.fdopen(ours, "w") as pipe:

        def start(arguments: list[str]) -> "subprocess.Popen[str]":
            with suppress(BrokenPipeError), pipe:  # if it has died, its output says why
                json.dump(arguments, pipe)
            return process

        try:
            yield start
        finally:
            if not pipe.closed:
                process.kill()


def _stand_by(descriptor: int) -> None:
    gc.disable()  # imports make many objects and no garbage
    for module in _SLOW_IMPORTS:
        import_module(module)
    gc.freeze()
    gc.enable()
    with os.fdopen(descriptor) as pipe:
        arguments = pipe.read()
    if arguments:
        sys.argv = ["snakemake", *json.loads(arguments)]
        import_module("snakemake.cli").main()


if __name__ == "__main__":
    _stand_by(int(sys.argv[1]))
