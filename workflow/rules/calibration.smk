MEASURED = study.measurements
HAS_REFERENCE = MEASURED is not None and MEASURED.reference != "none"
CALIBRATION_PLAN = study.calibration_plan(with_cfd=CFD_POINTS is not None)
HAS_SOLVER = bool(CFD_CALIBRATIONS or study.calibration.tables)
CALIBRATES = bool(CALIBRATION_PLAN) or HAS_SOLVER

MEASURED_INPUTS = {}
if MEASURED:
    MEASURED_INPUTS = {
        "table": list(input_paths(MEASURED)),
        "logs": [] if MEASURED.table else LOG_POINTS,
        "thermodynamic": THERMO_POINTS if MEASURED.reference == "thermodynamic" else [],
    }


if HAS_REFERENCE:

    rule operating_points:
        input:
            **MEASURED_INPUTS,
        output:
            table="points.csv",
            budget="uncertainty_budget.csv" if MEASURED.diameter else [],
            section="sections/points.json",
        log:
            "logs/operating_points.log",
        priority: AWAITED
        localrule: True
        conda:
            TOOLS
        params:
            **step("turbine.points", measurements=MEASURED),
        shell:
            STEP

    SECTIONS.append("sections/points.json")
    TABLES.extend(["points.csv", *["uncertainty_budget.csv"] * bool(MEASURED.diameter)])


if CALIBRATES:

    rule calibrate:
        input:
            **(MEASURED_INPUTS if CALIBRATION_PLAN else {}),
            cfd=CFD_CALIBRATIONS or [],
            solvers=list(input_paths(study.calibration)),
        output:
            table="calibrations.csv",
            points="calibrated_points.csv" if CALIBRATION_PLAN else [],
            saved=directory("calibrations"),
            recommended="calibration.json",
            prototype="prototype_calibration.json" if study.calibration.prototype else [],
            verdict=figure_files("figures/calibration_verdict", HAS_SOLVER),
            comparison=figure_files(
                "figures/calibration", category="Calibration", caption="calibration"
            ),
            drift=figure_files(
                "figures/calibration_drift", bool(CALIBRATION_PLAN) and HAS_REFERENCE
            ),
            section="sections/calibration.json",
        log:
            "logs/calibrate.log",
        priority: AWAITED
        localrule: True
        conda:
            TOOLS
        params:
            **step(
                "turbine.calibrate",
                calibration=study.calibration,
                measurements=MEASURED if CALIBRATION_PLAN else None,
            ),
        shell:
            STEP

    SECTIONS.append("sections/calibration.json")
    TABLES.extend(["calibrations.csv", *["calibrated_points.csv"] * bool(CALIBRATION_PLAN)])


if study.index_test:
    INDEX_TABLES = {
        "points": "index_test/points.csv",
        "curve": "index_test/curve.csv",
        "cam": "index_test/cam.csv" if study.index_test.cam else [],
        "comparison": "index_test/comparison.csv" if study.index_test.compare else [],
    }

    rule index_test:
        input:
            sources=list(input_paths(study.index_test)),
            logs=[] if study.index_test.table else LOG_POINTS,
        output:
            **INDEX_TABLES,
            calibration="index_test/calibration.json",
            recommended=[] if CALIBRATES else "calibration.json",
            figure=figure_files(
                "index_test/efficiency", category="Index test", caption="index_test"
            ),
            cam_figure=figure_files("index_test/cam", study.index_test.cam),
            section="sections/index_test.json",
        log:
            "logs/index_test.log",
        localrule: True
        conda:
            TOOLS
        params:
            **step(
                "turbine.index_test",
                index_test=study.index_test,
                title=study.title or STUDY_FILE.parent.name,
            ),
        shell:
            STEP

    SECTIONS.append("sections/index_test.json")
    TABLES.extend(filter(None, INDEX_TABLES.values()))
