"""Users' surfaces and solutions, read without a solver."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest
import pyvista as pv

from hydrocal.errors import InputError
from hydrocal.readers.probes import read_probes
from hydrocal.readers.solution import read_solution
from hydrocal_workflow.geometry.build import build_geometry
from hydrocal_workflow.openfoam.mesh import read_labels
from hydrocal_workflow.study.casing import OwnSurface

ENDS = {"inlet": {"near": [0, 0, 0]}, "outlet": {"near": [2, 0, 0]}}


def pipe(scale=1000):
    return pv.Cylinder(center=(1, 0, 0), radius=0.2, height=2).triangulate().clean().scale(scale)


def surface(file, **keys):
    keys = {"kind": "surface", "file": file, "length_unit": "mm", **ENDS, **keys}
    return build_geometry(OwnSurface.model_validate(keys))


def test_openings_are_found_by_a_point_even_when_the_faces_point_inwards(tmp_path):
    pipe().flip_faces().save(tmp_path / "pipe.stl")
    geometry = surface(tmp_path / "pipe.stl", inlet_area=0.1257)
    assert geometry.area("outlet") == pytest.approx(np.pi * 0.04, rel=1e-3)
    assert geometry.size == pytest.approx(0.4, rel=1e-3)
    assert geometry.part("inlet").compute_normals()["Normals"][0] == pytest.approx((-1, 0, 0))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_openings_are_found_by_name(tmp_path, encoding):
    mesh = pipe()
    corners, x = mesh.points[mesh.regular_faces], mesh.cell_centers().points[:, 0]
    text = ""
    for name, chosen in {"Innløp 1": x < 1, "out": x > 1999, "": (x > 1) & (x < 1999)}.items():
        loops = ("".join(f"vertex {a} {b} {c}\r\n" for a, b, c in t) for t in corners[chosen])
        facets = (f"facet normal 0 0 0\r\nouter loop\r\n{v}endloop\r\nendfacet\r\n" for v in loops)
        text += f"solid {name}\r\n{''.join(facets)}endsolid {name}\r\n"
    (tmp_path / "pipe.STL").write_bytes(text.encode(encoding))
    geometry = surface(tmp_path / "pipe.STL", inlet="Innløp 1", outlet="out")
    assert geometry.part("outlet").center == pytest.approx((2, 0, 0))
    with pytest.raises(InputError, match="Use one of Innløp 1, out"):
        surface(tmp_path / "pipe.STL", inlet="in")


@pytest.mark.parametrize(
    ("mesh", "keys", "message"),
    [
        (pipe().remove_cells([5]), {}, r"leaks: 3 edges are open, the first at \("),
        (pipe(), {"length_unit": "m"}, "Correct casing.length_unit"),
        (pipe(), {"inlet_area": 0.2}, "its inlet is 0.1256 m²"),
        (pipe(), {"inlet": {"near": [0, 900, 0]}}, "Give it in m"),
        (pipe(), {"inlet": {"near": [1, 0.2, 0]}}, "so it is a wall"),
        (pipe(), {"outlet": ENDS["inlet"]}, "already taken"),
        (pipe().translate((0, 0, 50)), {"half": True}, "two sides of the mid-plane differ"),
    ],
)
def test_faulty_surfaces_are_refused(tmp_path, mesh, keys, message):
    mesh.save(tmp_path / "pipe.stl")
    with pytest.raises(InputError, match=message):
        surface(tmp_path / "pipe.stl", **keys)


@pytest.mark.parametrize("suffix", [".stl", ".step", ".vtu", ".msh", ".cgns", ".xyz"])
@pytest.mark.parametrize("content", [b"", b"\0\1not a mesh" * 20])
def test_files_that_hold_no_shape_are_refused(request, tmp_path, suffix, content):
    if suffix == ".step":
        request.getfixturevalue("gmsh")
    (file := tmp_path / f"casing{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=f"casing{suffix}: .*Export"):
        surface(file)


def test_an_ensight_export_of_no_time_is_refused(tmp_path):
    (file := tmp_path / "flow.case").write_text("FORMAT\ntype: ensight gold\n")
    with pytest.raises(InputError, match=r"flow.case: has no line `model:`.*found a time"):
        surface(file)


@pytest.mark.parametrize("unit", ["mm", "m"])
def test_a_step_file_keeps_its_own_unit(gmsh, tmp_path, unit):
    script = 'SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 2000, 0, 0, 200}; Save "p.step";\n'
    gmsh(script, "-0")
    geometry = surface(tmp_path / "p.step", length_unit=unit)
    assert geometry.area("inlet") == pytest.approx(np.pi * 0.04, rel=5e-3)


def block(gradient=1.0):
    """A box in mm, with a generated pressure that rises by `gradient` kPa over its width."""
    grid = pv.ImageData(dimensions=(9, 21, 9), spacing=(50, 20, 50)).cast_to_unstructured_grid()
    grid["Pressure"] = 100 + gradient * grid.points[:, 1] / 400
    return grid


def save_ensight(grid, file):
    from vtkmodules.vtkFiltersGeneral import vtkDataSetTriangleFilter
    from vtkmodules.vtkIOParallel import vtkEnSightWriter

    tetrahedra = vtkDataSetTriangleFilter()
    tetrahedra.SetInputData(grid)
    writer = vtkEnSightWriter()
    writer.SetInputConnection(tetrahedra.GetOutputPort())
    writer.SetFileName(str(file))
    with pv.vtk_verbosity("off"):
        writer.Write()
        writer.WriteCaseFile(1)
    return next(file.parent.glob("*.case"))


def save_cgns(grid, file):
    """One structured zone in CGNS's HDF5 layout."""

    def node(parent, name, label, data=None):
        group = parent.create_group(name, track_order=True)
        kind = {"i": "I4", "f": "R4", "S": "C1"}[data.dtype.kind] if data is not None else "MT"
        for key, text, size in (("name", name, 33), ("label", label, 33), ("type", kind, 3)):
            group.attrs.create(key, np.array(text, f"S{size}"))
        group.attrs["flags"] = np.array([1], "i4")
        if data is not None:
            group[" data"] = np.frombuffer(data.tobytes(), "i1") if kind == "C1" else data
        return group

    with h5py.File(file, "w", track_order=True) as root:
        for key, text, size in (
            ("name", "HDF5 MotherNode", 33),
            ("label", "Root Node of HDF5 File", 33),
            ("type", "MT", 3),
        ):
            root.attrs.create(key, np.array(text, f"S{size}"))
        root[" format"] = np.frombuffer(b"IEEE_LITTLE_32\0", "i1")
        node(root, "CGNSLibraryVersion", "CGNSLibraryVersion_t", np.array([3.3], "f4"))
        base = node(root, "Base", "CGNSBase_t", np.array([3, 3], "i4"))
        zone = node(base, "Zone", "Zone_t", np.array([[9, 21, 9], [8, 20, 8], [0, 0, 0]], "i4"))
        node(zone, "ZoneType", "ZoneType_t", np.array("Structured", "S"))
        points = node(zone, "GridCoordinates", "GridCoordinates_t")
        for axis, values in zip("XYZ", grid.points.T, strict=True):
            node(points, f"Coordinate{axis}", "DataArray_t", values.astype("f4").reshape(9, 21, 9))
        flow = node(zone, "FlowSolution", "FlowSolution_t")
        node(flow, "Pressure", "DataArray_t", grid["Pressure"].astype("f4").reshape(9, 21, 9))
    return file


@pytest.mark.parametrize("kind", ["vtu", "case", "cgns"])
def test_other_solvers_files_give_the_wall_pressure(tmp_path, kind):
    file, field = tmp_path / f"flow.{kind}", "Pressure"
    if kind == "vtu":
        block().save(file)
    else:
        file = {"case": save_ensight, "cgns": save_cgns}[kind](block(), file)
        field += "_n" * (kind == "case")
    options = {"pressure_unit": "kPa", "density": 1000, "metres": 0.001}
    solution = read_solution(file, pressure_field=field, **options)
    found = solution.wall.stencil((0.4, 0.123, 0.21)).of(solution.pressure)
    assert found == pytest.approx(100_307.5, abs=0.05)
    with pytest.raises(InputError, match=f"pressure_field to one of: .*{field}"):
        read_solution(file, **options)


def solution_study(tiny_study, folder, solutions, **casing):
    casing = {"kind": "solution", "solutions": solutions, **casing}
    taps = {"outer": {"x": 0.2, "y": 0.4, "z": 0.2}, "inner": {"x": 0.2, "y": 0, "z": 0.2}}
    return tiny_study(folder, {"casing": casing, "taps.main": taps, "cfd": {"discharge": 2}})


def test_finished_solutions_calibrate_without_a_solver(hydrocal, tiny_study, tmp_path):
    for discharge in (1, 2, 3):
        block(gradient=discharge ** (1 / 0.49)).save(tmp_path / f"q{discharge}.vtu")
    solutions = [{"file": f"../q{q}.vtu", "discharge": q} for q in (1, 2, 3)]
    keys = {"length_unit": "mm", "pressure_unit": "kPa", "pressure_field": "Pressure"}
    study = solution_study(tiny_study, tmp_path / "study", solutions, **keys)
    hydrocal("run", study, "--results", tmp_path / "results with spaces", "--skip-cfd")
    (row,) = pd.read_csv(tmp_path / "results with spaces/calibrations.csv").itertuples()
    assert (row.a, row.n) == pytest.approx((1000**-0.49, 0.49))


HEADER = "# Probe 0 (0.2 0 0.2)\n# Probe 1 (0.2 0.4 0.2)\n# Time 0 1\n"


def test_probe_files_calibrate_from_their_last_restart(hydrocal, tiny_study, tmp_path):
    for start, rows in (("0", "1 0 9\n2 0 9\n3 0 9\n"), ("1.5", "2 1 3\n3 1")):
        (tmp_path / "probes" / start).mkdir(parents=True)
        (tmp_path / "probes" / start / "p").write_text(HEADER + rows)
    solutions, keys = [{"file": "../probes", "discharge": 2}], {"pressure_unit": "m2/s2"}
    study = solution_study(tiny_study, tmp_path / "study", solutions, length_unit="m", **keys)
    hydrocal("run", study, "--results", tmp_path / "results")
    readings = json.loads((tmp_path / "results/cfd/readings/solution1.json").read_text())
    assert readings["pairs"]["main"]["h"] == pytest.approx(2 * 998.2, rel=1e-4)
    report = (tmp_path / "results/report.html").read_text()
    assert "n = 0.5 is assumed" in report
    assert "line 5: cut short" in report


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1 0 -1e+300\n", "probe 1, at taps.main.outer, lies outside the mesh"),
        ("1 5 2\n", "must be above zero"),
        ("1 0 2\n2 0 oops\n", "line 5"),
        ("", "header but no values"),
    ],
)
def test_faulty_probes_are_refused(cli, tiny_study, tmp_path, rows, message):
    (tmp_path / "p").write_text(HEADER + rows)
    solutions, keys = [{"file": "p", "discharge": 2}], {"pressure_unit": "Pa"}
    study = solution_study(tiny_study, tmp_path, solutions, length_unit="m", **keys)
    assert message in cli("check", study, expect=2).stderr


def test_public_probe_files(public):
    restarted = read_probes(public / "openfoam_probes/fluidfoam_restarts")
    assert restarted.times == pytest.approx(92 + 0.0002 * np.arange(1, 14))
    assert restarted.values[7, 0] == 0.0346514  # the restart's, not the first run's 0.0246515
    assert read_probes(public / "openfoam_probes/foamlib").values[0, 0] == 99994.8
    velocity = read_probes(public / "openfoam_probes/foamlib", "U")
    assert velocity.values[0, 0] == pytest.approx((-0.00263219, 0.000284107, 0))


@pytest.mark.parametrize("bits", [32, 64])
def test_labels_of_either_openfoam_build(tmp_path, bits):
    header = (
        f'FoamFile {{format binary; class labelList; arch "LSB;label={bits};scalar=64";}}\n40\n('
    )
    labels = np.arange(1000, 1040, dtype=f"<i{bits // 8}")
    (tmp_path / "owner").write_bytes(header.encode() + labels.tobytes() + b")\n")
    assert read_labels(tmp_path / "owner").tolist() == labels.tolist()
