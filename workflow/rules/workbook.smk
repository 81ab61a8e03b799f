if TABLES:

    rule workbook:
        input:
            tables=TABLES,
        output:
            workbook=report("results.xlsx", category="Report"),
        log:
            "logs/workbook.log",
        priority: BESIDE_REPORT
        localrule: True
        conda:
            TOOLS
        params:
            **step("workbook"),
        shell:
            STEP
