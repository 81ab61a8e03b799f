"""A study through the real conda, and conda-forge's Apptainer. `make test-conda` runs these."""

import json
import os
import shutil
import subprocess

import pandas as pd
import psutil
import pytest

from hydrocal_workflow.openfoam.launcher import Launcher
from hydrocal_workflow.study.solver import OpenFoam

pytestmark = pytest.mark.conda

SMALL = {"cfd.mesh.levels": {"fine": 0.065}}
TARGET = ("cfd/points.csv", "--cores", "2")


@pytest.fixture(scope="module")
def environment(cases, tmp_path_factory):
    prefix, file = tmp_path_factory.mktemp("conda") / "foam", cases.parent / "envs/tools.yaml"
    subprocess.run(["conda", "env", "create", "-q", "--prefix", prefix, "--file", file], check=True)
    return prefix


@pytest.fixture(scope="module")
def usual(hydrocal, tiny_study, tmp_path_factory):
    """The results with the OpenFOAM on the PATH."""
    root = tmp_path_factory.mktemp("usual")
    hydrocal("run", tiny_study(root / "study", SMALL), "--results", root / "results", "--", *TARGET)
    return root / "results"


@pytest.fixture(scope="module")
def apptainer(tmp_path_factory):
    """The folder that holds the program, and an image of Debian with its OpenFOAM."""
    root = tmp_path_factory.mktemp("apptainer")
    for command in (
        "conda create -qy --prefix ./env --override-channels --channel conda-forge apptainer",
        "mmdebstrap --quiet --variant=essential --include=openfoam bookworm debian",
        "conda run --prefix ./env apptainer build foam.sif debian",
    ):
        subprocess.run(command.split(), cwd=root, check=True)
    return root / "env/bin", root / "foam.sif"


def release_in(environment):
    (package,) = environment.glob("conda-meta/openfoam-*.json")
    return json.loads(package.read_text())["version"]


def assert_solved_by(version, results, ranks, usual):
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
    h, expected = (pd.read_csv(r / "cfd/points.csv")["h [Pa]"].tolist() for r in (results, usual))
    assert h == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_named_environment_solves(hydrocal, tiny_study, environment, usual, tmp_path, ranks):
    keys = {"cfd.openfoam.conda": str(environment), "cfd.ranks": ranks}
    study = tiny_study(tmp_path / "my study", SMALL | keys)
    hydrocal("run", study, "--results", tmp_path / "results", "--", *TARGET)
    assert_solved_by(release_in(environment), tmp_path / "results", ranks, usual)


def test_an_environment_without_openfoam_is_refused(hydrocal, tiny_study, tmp_path):
    study = tiny_study(tmp_path, {"cfd.openfoam.conda": "base"})
    said = hydrocal("check", study, expect=2).stderr
    assert "bin/simpleFoam: not found). Check what cfd.openfoam names" in said


def test_snakemake_installs_openfoam(hydrocal, tiny_study, usual, tmp_path):
    study = tiny_study(tmp_path / "study", SMALL | {"cfd.ranks": 2})
    options = ("--sdm", "conda", "--conda-prefix", tmp_path / "envs")
    hydrocal("run", study, "--results", tmp_path / "results", "--", *TARGET, *options)
    (packages,) = tmp_path.glob("envs/*/conda-meta")
    assert_solved_by(release_in(packages.parent), tmp_path / "results", 2, usual)


@pytest.fixture
def container(apptainer, monkeypatch):
    """The study's key for an image that sees only what hydrocal binds, as at a strict site."""
    programs, image = apptainer
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:{programs}")
    monkeypatch.setenv("APPTAINER_NO_PRIVS", "1")
    monkeypatch.setenv("APPTAINER_CONTAIN", "1")
    return {"cfd.openfoam.container": str(image)}


def test_a_container_solves(hydrocal, tiny_study, container, usual, tmp_path):
    study = tiny_study(tmp_path / "unit 1, spring", SMALL | container | {"cfd.ranks": 2})
    hydrocal("run", ".", "--results", tmp_path / "results", "--", *TARGET, cwd=study)
    assert_solved_by("1912", tmp_path / "results", 2, usual)


def test_a_container_converts_a_mesh_from_outside(hydrocal, tiny_study, container, usual, tmp_path):
    case = shutil.copytree(usual / "cfd/meshes/base.fine", tmp_path / "export")
    Launcher(OpenFoam()).run(case, "foamMeshToFluent")
    (file,) = case.glob("fluentInterface/*.msh")
    patches = {name: name for name in ("inlet", "outlet", "symmetry")}
    taps = json.loads((usual / "cfd/readings/base.fine.json").read_text())["pairs"]["main"]["taps"]
    keys = {
        "casing": {"kind": "mesh", "file": str(file), "length_unit": "m", "half": True, **patches},
        "taps.main": {s: dict(zip("xyz", tap["point"], strict=True)) for s, tap in taps.items()},
        "cfd.mesh": {},
    }
    study, results = tiny_study(tmp_path / "study", keys | container), tmp_path / "results"
    hydrocal("run", study, "--results", results, "--", *TARGET)
    h, expected = (
        pd.read_csv(folder / "cfd/points.csv")["h [Pa]"].median() for folder in (results, usual)
    )
    assert h == pytest.approx(expected, rel=0.005)
