"""A study with conda-forge's OpenFOAM, through the real conda. `make test-conda` runs these."""

import json
import subprocess

import pandas as pd
import psutil
import pytest

pytestmark = pytest.mark.conda

SMALL = {"cfd.mesh.levels": {"fine": 0.065}}
TARGET = ("cfd/points.csv", "--cores", "2")


@pytest.fixture(scope="module")
def environment(cases, tmp_path_factory):
    prefix, file = tmp_path_factory.mktemp("conda") / "foam", cases.parent / "envs/tools.yaml"
    subprocess.run(["conda", "env", "create", "-q", "--prefix", prefix, "--file", file], check=True)
    return prefix


@pytest.fixture(scope="module")
def usual_h(hydrocal, tiny_study, tmp_path_factory):
    """With the OpenFOAM on the PATH."""
    root = tmp_path_factory.mktemp("usual")
    hydrocal("run", tiny_study(root / "study", SMALL), "--results", root / "results", "--", *TARGET)
    return pd.read_csv(root / "results/cfd/points.csv")["h [Pa]"].to_numpy()


def assert_solved_by(environment, results, ranks, usual_h):
    (package,) = environment.glob("conda-meta/openfoam-*.json")
    version = json.loads(package.read_text())["version"]
    mesh = json.loads((results / "cfd/meshes/base.fine/mesh.json").read_text())
    assert (mesh["openfoam"], mesh["ranks"]) == (f"OpenFOAM v{version}", ranks)
    case = results / "cfd/solves/base.fine"
    iterations = json.loads((case / "result.json").read_text())["iterations"]
    log = (case / "log.simpleFoam").read_text()
    assert f"nProcs : {ranks}" in log
    assert f"OPENFOAM={version}" in log
    assert log.count("\nTime = ") < iterations + 100
    assert sorted(int(time.name) for time in case.glob("[0-9]*")) == [0, iterations]
    assert not [p for p in psutil.process_iter(["cwd"]) if str(results) in (p.info["cwd"] or "")]
    # Each release of the mesher gives another mesh, and this one is coarse.
    h = pd.read_csv(results / "cfd/points.csv")["h [Pa]"].to_numpy()
    assert h == pytest.approx(usual_h, rel=0.03)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_named_environment_solves(hydrocal, tiny_study, environment, usual_h, tmp_path, ranks):
    keys = {"cfd.openfoam.conda": str(environment), "cfd.ranks": ranks}
    study = tiny_study(tmp_path / "my study", SMALL | keys)
    hydrocal("run", study, "--results", tmp_path / "results", "--", *TARGET)
    assert_solved_by(environment, tmp_path / "results", ranks, usual_h)


def test_snakemake_installs_openfoam(hydrocal, tiny_study, usual_h, tmp_path):
    study = tiny_study(tmp_path / "study", SMALL | {"cfd.ranks": 2})
    options = ("--sdm", "conda", "--conda-prefix", tmp_path / "envs")
    hydrocal("run", study, "--results", tmp_path / "results", "--", *TARGET, *options)
    (packages,) = tmp_path.glob("envs/*/conda-meta")
    assert_solved_by(packages.parent, tmp_path / "results", 2, usual_h)
