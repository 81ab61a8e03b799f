import os
import signal

import psutil
import pytest

from hydrocal_workflow.engine.standby import snakemake_on_standby


def test_snakemake_on_standby_runs_what_it_is_given(tmp_path):
    snakefile = tmp_path / "Snakefile"
    snakefile.write_text('rule one:\n    output: "made"\n    shell: "echo $WORD > {output}"\n')
    with snakemake_on_standby(os.environ | {"WORD": "given"}) as snakemake:
        snakemake.start(["--cores", "1", "-s", str(snakefile), "-d", str(tmp_path / "å b")])
        said = snakemake.process.stderr.read()
        assert snakemake.process.wait() == 0, said
    assert (tmp_path / "å b/made").read_text() == "given\n"


def test_a_failed_check_leaves_no_snakemake_behind():
    before = set(psutil.Process().children())
    with pytest.raises(ZeroDivisionError), snakemake_on_standby(dict(os.environ)):
        (waiting,) = set(psutil.Process().children()) - before
        raise ZeroDivisionError
    assert not waiting.is_running()


def test_a_snakemake_that_died_on_standby_gives_its_status():
    before = set(psutil.Process().children())
    with snakemake_on_standby(dict(os.environ)) as snakemake:
        (waiting,) = set(psutil.Process().children()) - before
        waiting.kill()
        snakemake.start(["x" * 200_000])  # more than a pipe holds
    assert snakemake.process.returncode == -signal.SIGKILL
