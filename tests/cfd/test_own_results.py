"""Other solvers' meshes and results, made by OpenFOAM's own tools where it has one.

All are a duct of 4 × 1 × 1 m along x. Its generated pressure rises by 1000 Pa a metre in y.
"""

import json
import re
import shutil

import h5py
import numpy as np
import pytest
import pyvista as pv
from foamlib import FoamFile

from hydrocal.cfd.surface import enclosed_volume
from hydrocal.errors import InputError
from hydrocal.readers.probes import read_probes
from hydrocal.readers.solutions.foam_case import FoamCase
from hydrocal_workflow.geometry.build import build_geometry
from hydrocal_workflow.geometry.taps import tap_pairs
from hydrocal_workflow.openfoam.dictionaries import write_dictionary, write_system
from hydrocal_workflow.openfoam.launcher import Launcher
from hydrocal_workflow.openfoam.own_mesh import import_mesh
from hydrocal_workflow.openfoam.tap_readings import own_readings, source_files
from hydrocal_workflow.report.own_solution import solution_assumptions, solution_warnings
from hydrocal_workflow.study.own_casing import OwnMesh, OwnSolution
from hydrocal_workflow.study.solver import OpenFoam

CELLS, WATER = (8, 5, 4), 998.2
SITE = np.array([450_000, 6_590_000, 120])
foam = Launcher(OpenFoam()).run


def write_field(case, name, dimensions, values, on_sides=None):
    patches = {patch: {"type": "zeroGradient"} for patch in FoamCase(case).patches()}
    patches["floor"] = {"type": "symmetryPlane"}
    if on_sides is not None:
        patches |= {
            side: {"type": "fixedValue", "value": value} for side, value in on_sides.items()
        }
    kind = "volVectorField" if values.ndim == 2 else "volScalarField"
    entries = {
        "dimensions": [*dimensions, 0, 0, 0, 0],
        "internalField": values,
        "boundaryField": patches,
    }
    head = {"version": 2.0, "format": "ascii", "class": kind, "object": name}
    (case / "100").mkdir(exist_ok=True)
    (case / "100" / name).write_bytes(FoamFile.dumps({"FoamFile": head, **entries}))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """The upper half of the duct's flow of 4 m³/s. Its side walls have values of their own."""
    write_system(case := tmp_path_factory.mktemp("own") / "case")
    sides = {
        "inlet": ("patch", [0, 4, 7, 3]),
        "outlet": ("patch", [1, 2, 6, 5]),
        "left": ("wall", [3, 7, 6, 2]),
        "right": ("wall", [0, 1, 5, 4]),
        "roof": ("wall", [4, 5, 6, 7]),
        "floor": ("symmetryPlane", [0, 3, 2, 1]),
    }
    box = {
        "vertices": [[x, y, z] for z in (0, 1) for x, y in ((0, 0), (4, 0), (4, 1), (0, 1))],
        "blocks": ["hex", list(range(8)), list(CELLS), "simpleGrading", [1, 1, 1]],
        "boundary": [
            (name, {"type": kind, "faces": [face]}) for name, (kind, face) in sides.items()
        ],
    }
    write_dictionary(case / "system/blockMeshDict", box)
    parts = {"numberOfSubdomains": 2, "method": "simple", "coeffs": {"n": [2, 1, 1]}}
    write_dictionary(case / "system/decomposeParDict", parts)
    write_dictionary(case / "system/foamDataToFluentDict", {"p": 1})
    foam(case, "blockMesh")
    y = FoamCase(case).read([], volume=True)[1].cell_centers().points[:, 1].astype(float)
    write_field(case, "p", (1, -1, -2), 1000 * y, {"left": 1000.0, "right": 0.0})
    write_field(case, "U", (0, 1, -1), np.tile([2.0, 0, 0], (len(y), 1)))
    # A solver writes this too, and later releases of foamToEnsight skip a time without it.
    write_dictionary(case / "100/uniform/time", {"value": 100, "index": 100})
    return case


@pytest.fixture
def case(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "case")


def read(file, outer=(2, 1, 0.5), inner=(2, 0, 0.5), discharge=4, **keys):
    points = [{"file": file, "discharge": discharge}]
    keys = {"kind": "solution", "length_unit": "m", "pressure_unit": "Pa", "half": True, **keys}
    casing = OwnSolution.model_validate(keys | {"solutions": points})
    places = {"outer": outer, "inner": inner}
    pair = {
        side: dict(zip("xyz", map(float, point), strict=True)) for side, point in places.items()
    }
    pairs = own_readings(casing, file, tap_pairs({"a": pair}), WATER, 0)
    return pairs["a"] | {
        "warnings": solution_warnings(casing, "", pairs, discharge, WATER),
        "assumptions": dict(solution_assumptions(casing, pairs, discharge, WATER)),
    }


def grid(low=0.0):
    """The duct with values at its points."""
    image = pv.ImageData(dimensions=(17, 11, 11), spacing=(0.25, 0.1, 0.1), origin=(0, 0, low))
    cells = image.cast_to_unstructured_grid()
    cells.points = cells.points.astype(float)
    cells["p"] = 1000 * cells.points[:, 1]
    return cells


@pytest.mark.parametrize("form", ["ascii", "binary"])
def test_a_collated_result_counts_before_an_older_whole_one(case, form):
    FoamFile(case / "system/controlDict")["writeFormat"] = form
    foam(case, "decomposePar", "-latestTime", "-fileHandler", "collated")
    write_field(case, "p", (1, -1, -2), np.zeros(np.prod(CELLS)))
    (case / "100").rename(case / "50")
    assert read(case)["h"] == pytest.approx(1000)
    shutil.rmtree(case / "50"), shutil.rmtree(case / "constant")
    assert read(case)["h"] == pytest.approx(1000)
    file = case / "processors2/100/p"
    file.write_bytes(file.read_bytes()[:-300])
    with pytest.raises(InputError, match="100/p: is cut short"):
        read(case)


def test_a_case_on_a_national_grid_keeps_its_walls(case):
    foam(case, "transformPoints", "-translate", "(450000 6590000 120)")
    reading = read(case, np.add(SITE, (2, 0.77, 1)), np.add(SITE, (2, 0.31, 1)), half=False)
    assert reading["h"] == pytest.approx(460, rel=1e-5)


def test_the_discharge_of_a_case_is_checked(case):
    assert read(case)["origin"]["share"] == pytest.approx(1)
    with pytest.raises(InputError, match="2 m³/s flows through it, but its `discharge` is 5"):
        read(case, discharge=5)


def test_p_rgh_is_read_where_p_has_the_waters_weight(case):
    (case / "100/p_rgh").write_text(
        (case / "100/p").read_text().replace("object p;", "object p_rgh;")
    )
    write_field(case, "p", (1, -1, -2), np.zeros(np.prod(CELLS)))
    assert read(case)["h"] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("tool", "pattern", "h"),
    [
        (["foamToVTK"], "VTK/*.vtm", 1000),
        (["foamToVTK"], "VTK/*/internal.vtu", 800),  # the cells behind the walls
        (["foamToEnsight"], "EnSight/*.case", 1000),
    ],
)
def test_exports_give_their_truest_wall_values(case, tool, pattern, h):
    foam(case, *tool)
    (file,) = case.glob(pattern)
    if file.suffix == ".case":  # as Fluent names and writes it
        text = file.read_text().replace("geometry", '"geometry"') + 'SCRIPTS\nmetadata: "a.xml"\n'
        (file := file.with_suffix(".encas")).write_text(text)
    reading = read(file)
    assert (reading["h"], reading["origin"]["share"], reading["cells"]) == pytest.approx(
        (h, 1, 160)
    )
    assert file.suffix == ".vtu" or len(source_files(file)) > 3
    with pytest.raises(InputError, match="mm from the wall"):
        read(file, inner=(2, 0.4, 0))


def as_binary(text):
    """Fluent's text sections of points, faces and values in their binary form."""

    def section(found):
        number, words = int(found[1]), found[3].split()
        if number == 13:
            data = np.array([int(word, 16) for word in words], "<i4")
        else:
            data = np.array(words, "<f8")
        number += 2000 if number == 13 else 3000
        return b"(%d (%s)\n(%s)\nEnd of Binary Section %d)" % (
            number,
            found[2],
            data.tobytes(),
            number,
        )

    return re.sub(rb"\((10|13|300) \(([^()]*)\)\s*\(([^()]*)\)\s*\)", section, text)


def save_h5(case, stem):
    """The case in the layout of Fluent's HDF5 files."""
    mesh = {
        name: FoamFile(case / "constant/polyMesh" / name)[None]
        for name in ("points", "faces", "owner", "neighbour")
    }
    patches, inner = FoamCase(case).patches(), len(mesh["neighbour"])
    zones = [(2, 0, inner)] + [
        ({"patch": 5, "wall": 3}.get(entry["type"], 7), entry["startFace"], entry["nFaces"])
        for entry in patches.values()
    ]
    kinds, starts, counts = np.array(zones).T
    faces, points = np.array(mesh["faces"])[:, ::-1], np.array(mesh["points"])
    with h5py.File(f"{stem}.cas.h5", "w") as file:
        root = file.create_group("meshes/1")
        root["nodes/coords/3"], root["faces/nodes/1/nodes"] = points, faces.ravel().astype("u4") + 1
        root["faces/nodes/1/nnodes"] = np.full(len(faces), 4, "i2")
        root["faces/c0/1"], root["faces/c1/1"] = (
            np.array(mesh[key], "u4") + 1 for key in ("owner", "neighbour")
        )
        table = root.create_group("faces/zoneTopology")
        table["name"] = [";".join(["interior", *patches]).encode()]
        table["zoneType"], table["minId"], table["maxId"] = kinds, starts + 1, starts + counts
    with h5py.File(f"{stem}.dat.h5", "w") as file:
        values = file.create_dataset(
            "results/1/phase-1/faces/SV_P/1", data=1000 * points[faces[inner:], 1].mean(axis=1)
        )
        values.attrs["minId"] = [inner + 1]


@pytest.fixture(scope="module")
def fluent(solved, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fluent")
    case = shutil.copytree(solved, folder / "case")
    foam(case, "foamMeshToFluent"), foam(case, "foamDataToFluent", "-latestTime")
    mesh, data = (
        (case / "fluentInterface" / name).read_bytes() for name in ("case.msh", "case100.dat")
    )
    files = {
        "a.msh": mesh,
        "a.cas": mesh,
        "a.dat": data,
        "b.cas": as_binary(mesh),
        "b.dat": as_binary(data),
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    FoamFile(case / "system/controlDict")["writeFormat"] = "ascii"
    foam(case, "foamFormatConvert", "-constant")
    save_h5(case, folder / "c")
    shutil.copy(folder / "c.cas.h5", folder / "c.msh.h5")
    return folder


@pytest.mark.parametrize("name", ["a.cas", "b.cas", "b.dat", "c.cas.h5", "c.dat.h5"])
def test_fluent_results_give_the_values_on_their_walls(fluent, name):
    assert read(fluent / name, pressure_field="Pressure")["h"] == pytest.approx(1000)
    assert len(source_files(fluent / name)) == 2
    with pytest.raises(InputError, match="mm from the wall"):
        read(fluent / name, inner=(0, 0.5, 0.5), pressure_field="PRESSURE")


def assert_imports(file, folder, **keys):
    """The duct's mesh, taken over, passes checkMesh and has its volume and its openings."""
    keys = {
        "kind": "mesh",
        "file": file,
        "length_unit": "m",
        "inlet": "inlet",
        "outlet": "outlet",
        **keys,
    }
    casing = OwnMesh.model_validate(keys)
    geometry = build_geometry(casing)
    write_system(case := folder / "imported")
    import_mesh(casing, geometry, case, Launcher(OpenFoam()))
    report = foam(case, "checkMesh")
    assert "Mesh OK" in report
    assert float(re.search(r"Total volume = ([\d.]+\d|\d)", report)[1]) == pytest.approx(4)
    parts = FoamCase(case).read(["inlet", "outlet"])[0]
    assert [part.area for part in parts.values()] == pytest.approx([1, 1])
    assert parts["outlet"].center[0] - parts["inlet"].center[0] == pytest.approx(4)
    return geometry


@pytest.mark.parametrize("name", ["a.msh", "b.cas", "c.msh.h5"])
def test_fluent_meshes_are_taken_over(fluent, tmp_path, name):
    geometry = assert_imports(fluent / name, tmp_path, half=True, symmetry="floor")
    assert enclosed_volume(geometry.surface) == pytest.approx(4)


def test_a_declared_symmetry_plane_does_not_become_wall(solved, fluent, tmp_path):
    for file in (solved, fluent / "a.msh"):
        with pytest.raises(InputError, match=r"'floor' is of type symmetry.*`half: true`"):
            assert_imports(file, tmp_path)
    assert assert_imports(solved, tmp_path, wall="floor").area("wall") == pytest.approx(16)


def test_a_mesh_of_polyhedra_on_a_national_grid(case, tmp_path):
    cells = grid().translate(SITE)
    faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [1, 3, 7, 5], [3, 2, 6, 7], [2, 0, 4, 6]]
    rows = [
        [31, 6, *np.c_[[4] * 6, c[faces]].ravel()] for c in cells.cell_connectivity.reshape(-1, 8)
    ]
    kinds = [pv.CellType.POLYHEDRON] * len(rows)
    pv.UnstructuredGrid(np.ravel(rows), kinds, cells.points).save(tmp_path / "a.vtu")
    ends = {
        key: {"near": (np.add(SITE, (x, 0.5, 0.5))).tolist()}
        for key, x in (("inlet", 0), ("outlet", 4))
    }
    assert any(assert_imports(tmp_path / "a.vtu", tmp_path, **ends).offset)


NAMED_BOX = """SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 1, 4, 1}; box[] = Extrude {0, 0, 1} { Surface{1}; Layers{3}; Recombine; };
Physical Surface("outlet") = {box[3]}; Physical Surface("inlet") = {box[5]};
Physical Volume("water") = {box[1]};
Mesh.MeshSizeMax = 0.4; Mesh 3;
"""


@pytest.mark.parametrize("name", ["a.unv", "a.cgns", "a.su2"])
def test_boundaries_keep_their_names(gmsh_save, tmp_path, name):
    gmsh_save(NAMED_BOX, name)
    assert_imports(tmp_path / name, tmp_path)


def test_the_waters_weight_is_refused_until_the_study_takes_it_out(tmp_path):
    cells, taps = grid(-0.5), {"outer": (2, 1, -0.2), "inner": (2, 0, 0.2), "half": False}
    cells["p"] -= WATER * 9.81 * cells.points[:, 2]
    cells.save(file := tmp_path / "a.vtu")
    with pytest.raises(InputError, match=r"Set `gravity: \[0, 0, -9.81\]`"):
        read(file, **taps)
    assert read(file, gravity=[0, 0, -9.81], **taps)["h"] == pytest.approx(1000)
    with pytest.raises(InputError, match="Reverse it"):
        read(file, gravity=[0, 0, 9.81], **taps)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pressure_field": "Total Pressure"}, "reads the static pressure"),
        ({"pressure_field": "pTot"}, "reads the static pressure"),
        ({"gravity": [0, 0, -1]}, "give gravity in m/s²"),
    ],
)
def test_keys_that_would_give_a_wrong_h_are_refused(tmp_path, keys, message):
    (tmp_path / "p").write_text("# Probe 0 (2 1 0.5)\n# Probe 1 (2 0 0.5)\n1 1000 0\n")
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "p", **keys)


def test_what_gravity_could_do_to_h_is_stated(tmp_path):
    grid().save(file := tmp_path / "a.vtu")
    reading = read(file, outer=(2, 1, 0.6))
    stated = reading["assumptions"]["It is free of the water's weight."]
    assert re.findall(r"([\d.]+) %", stated) == ["97.9", "979.2"]  # ρg × 0.1 m and 1 m, of 1000 Pa


@pytest.mark.parametrize("command", ["check", "inspect"])
@pytest.mark.parametrize(
    ("second", "message"),
    [(1000, "must rise with the discharge"), (640, "must rise"), (-1560, "must be above zero")],
)
def test_every_solution_is_checked_first(cli, tiny_study, tmp_path, command, second, message):
    for name, h in (("q4", 1000), ("q5", second)):
        (tmp_path / name).write_text(f"# Probe 0 (2 1 0.5)\n# Probe 1 (2 0 0.5)\n1 {h} 0\n")
    points = [{"file": f"q{discharge}", "discharge": discharge} for discharge in (4, 5)]
    casing = {"kind": "solution", "length_unit": "m", "pressure_unit": "Pa", "solutions": points}
    taps = {"outer": {"x": 2, "y": 1, "z": 0.5}, "inner": {"x": 2, "y": 0, "z": 0.5}}
    study = tiny_study(tmp_path, {"casing": casing, "taps.main": taps, "cfd": {"discharge": 4}})
    refusal = cli(command, study, expect=2).stderr
    assert message in refusal
    assert "q5" in refusal


def test_a_results_own_density_is_honoured(tmp_path):
    def saved(density):
        cells = grid()
        cells["p"], cells["Density"] = (
            cells["p"] * density / WATER,
            np.full(cells.n_points, density),
        )
        cells.save(tmp_path / "a.vtu")
        return tmp_path / "a.vtu"

    assert read(saved(1025.0))["h"] == pytest.approx(1000)
    with pytest.raises(InputError, match=r"1.225 kg/m³, so it is not a flow of water"):
        read(saved(1.225))
    reading = read(saved(1.225), density=1.225)
    assert reading["h"] == pytest.approx(1000)
    assert "Reynolds number is not water's" in reading["warnings"][0]


def test_a_pressure_in_another_unit_or_a_wrong_discharge_is_warned_of(tmp_path):
    cells = grid()
    cells["Velocity"] = np.tile([2.0, 0, 0], (cells.n_points, 1))
    cells.save(file := tmp_path / "a.vtu")
    assert read(file)["warnings"] == []
    assert "its velocities carry 4 m³/s" in read(file, discharge=5)["warnings"][0]
    cells["p"] /= WATER
    cells.save(file)
    assert "Check casing.pressure_unit" in read(file)["warnings"][0]


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda cells: cells, {"inner": (2, 0.3, 0)}, r"a.vtu.* 300.0 mm from the wall"),
        (lambda cells: cells.slice("z"), {}, "is a flat cut"),
        (lambda cells: cells, {"gravity": [0, 0, -9.81]}, "holds no weight to take out"),
        (lambda cells: cells.translate(SITE).points_to_single(), {}, "rounded to 500 mm"),
        (
            lambda cells: cells.__setitem__("p", (cells["p"] / 100 + 5e6).astype("f4")) or cells,
            {},
            "pressure is rounded to",
        ),
    ],
)
def test_results_that_would_give_a_wrong_h_are_refused(tmp_path, change, keys, message):
    change(grid()).cast_to_unstructured_grid().save(tmp_path / "a.vtu")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.vtu", **keys)


def test_a_table_of_wall_pressure(tmp_path):
    def section(name, points):
        rows = "".join(
            f"{1000 * x:e}, {1000 * y:e}, {1000 * z:e}, {y + 0.1 * x:e}\n" for x, y, z in points
        )
        return f"\n[Name]\n{name}\n\n[Data]\nX [ mm ], Y [ mm ], Z [ mm ], Pressure [ kPa ]\n{rows}"

    points = grid(-0.5).points
    sides = {"Left": points[:, 1] > 0.99, "Right": points[:, 1] < 0.01, "Inlet": points[:, 0] == 0}
    text = "".join(section(name, points[chosen]) for name, chosen in sides.items())
    (file := tmp_path / "a.csv").write_text(text + "\n[Faces]\n0, 1, 2\n")
    keys = {"pressure_field": "Pressure", "half": False, "inner": (2.1, 0, 0.03)}
    assert read(file, outer=(2.37, 1, 0.12), **keys)["h"] == pytest.approx(1027)
    with pytest.raises(InputError, match="mm from the wall"):
        read(file, outer=(0, 0.5, 0), **keys)
    file.write_text(section("Fluid", points * (0.4, 1, 1)))
    with pytest.raises(InputError, match=r"a.csv: its points fill a volume"):
        read(file, **keys)


def test_the_last_row_of_a_repeated_time_counts(tmp_path):
    rows = "".join(f"{time} {p} 0\n" for time in range(1, 31) for p in (2600, 2100, 2000))
    (file := tmp_path / "p").write_text(f"# Probe 0 (2 1 0.5)\n# Probe 1 (2 0 0.5)\n{rows}")
    assert read(file)["h"] == 2000
    assert read_probes(file).times.tolist() == list(range(1, 31))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.res", "CFX's own format. Export a result from CFD-Post"),
        ("a.SLDPRT", "Export it as STEP"),
        ("a.dat.h5", "holds values without their mesh"),
        ("a.vtu.gz", "cannot be unpacked"),
    ],
)
def test_what_cannot_be_read_is_refused_by_its_cause(tmp_path, name, message):
    (tmp_path / name).write_bytes(b"\0\1" * 50)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


def test_inspect_reads_a_solution(cli, tiny_study, solved, tmp_path):
    points = [{"file": str(solved), "discharge": 4}]
    casing = {"kind": "solution", "length_unit": "m", "pressure_unit": "Pa", "solutions": points}
    taps = {"outer": {"x": 2, "y": 1, "z": 0.5}, "inner": {"x": 2, "y": 0, "z": 0.5}}
    study = tiny_study(tmp_path, {"casing": casing, "taps.main": taps, "cfd": {"discharge": 4}})
    shown = json.loads(cli("inspect", study, "--json", "--plot", tmp_path / "a.png").stdout)
    assert (shown["solutions"][0]["h"]["main"], shown["patches"]["wall"]) == pytest.approx(
        (1000, 12)
    )
