"""The CFD's calibrations as the calibrate step gets them, with the words that travel along."""

from typing import Any

import numpy as np

from hydrocal_workflow.inputs.cfd_results import CfdResults
from hydrocal_workflow.report.ensemble import contradictions, losses

_MOST_TOO_ROUGH = 0.1  # of the wall


def calibration_records(results: CfdResults) -> dict[str, dict[str, dict[str, Any]]]:
    """By calibration and tap pair."""
    tables = {"openfoam": (results.points(), False)}
    if results.plan.cfd.narrows:
        tables["openfoam_narrowed"] = (results.points(narrowed=True), True)
    if results.plan.openings:
        tables["openfoam_guide_vane"] = (results.opening_points(), False)
    against, cfd = contradictions(results.ensemble), results.plan.cfd
    records: dict[str, dict[str, dict[str, Any]]] = {name: {} for name in tables}
    for name, (table, narrowed) in tables.items():
        for pair, rows in table.groupby("pair", sort=False):
            angle, total = rows.get("guide_vane_angle [deg]"), results.total(pair, narrowed)
            others = set() if angle is None else set(results.plan.openings.values())
            solves, curve = len({*results.resting_on, *others}), results.curve(pair)
            records[name][pair] = {
                "discharge": rows["discharge [m3/s]"].tolist(),
                "h": rows["h [Pa]"].tolist(),
                "angle": None if angle is None else angle.tolist(),
                "solves": solves,
                "basis": _basis(results, solves, curve.has_slope, narrowed),
                "level_percent": total if np.isfinite(total) else None,
                "nominal_discharge": cfd.discharge,
                "exponent_uncertainty": curve.exponent_uncertainty,
                "temperature_degC": cfd.temperature_degC,
                "reynolds_slope": curve.slope,
                "warnings": [
                    *against,
                    *losses(results.ensemble),
                    *warnings(results, pair, narrowed),
                ],
                "rejected": bool(against),
            }
    return records


def warnings(results: CfdResults, pair: str, narrowed: bool = False) -> list[str]:
    found = [f"About the CFD: {note}"] if (note := results.plan.cfd.note) else []
    if results.convergence(pair) is None:
        found.append(
            f"Taps {pair} have no error bar. Ask for three or more cfd.mesh.levels, or give "
            "cfd.mesh_study for your own mesh or solution, with a series for each pair."
        )
    elif np.isnan(results.total(pair, narrowed)):
        found.append(
            f"Taps {pair} have no error bar: too few members were solved. Raise "
            "cfd.ensemble.members, or mend what made them fail."
        )
    taps = results.taps()
    if taps.loc[(taps["design"] == "base") & (taps["pair"] == pair), "coarse"].any():
        found.append(f"The mesh is coarse at taps {pair}, so h may be several percent off.")
    shares = {name: solve.get("too_rough_share", 0) for name, solve in results.readings.items()}
    if rough := [name for name, share in shares.items() if share > _MOST_TOO_ROUGH]:
        found.append(
            f"{', '.join(rough)}: on up to {100 * max(shares.values()):.0f} % of the wall the "
            "roughness is above the first cell's centre, where the wall function does not hold. "
            "Use fewer layers or larger cells."
        )
    if len(results.releases) > 1:
        found.append(
            f"The meshes and solves come from {' and '.join(results.releases)}. What differs "
            "between releases then passes for an effect of the mesh, the shape or the Reynolds "
            "number. Run again with `-- --forcerun mesh`."
        )
    return found


def _basis(results: CfdResults, solves: int, has_slope: bool, narrowed: bool) -> str:
    parts = [f"CFD, {solves} solve{'s' * (solves > 1)}"]
    if not has_slope:
        parts.append("n = 0.5 assumed")
    if results.plan.members:
        parts.append(f"level from {len(results.ensemble.solved)} possible shapes")
    else:
        parts.append("shape taken as exact")
    if narrowed:
        evidence = results.ensemble.evidence
        used = int((~evidence.out_of_reach).sum()) if evidence else 0
        parts.append(f"narrowed by {used} of {len(results.plan.cfd.observations)} observations")
    return "; ".join(parts)
