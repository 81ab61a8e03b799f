# Priorities below those of meshes and solves. In this order, no core idles long before the report.
AWAITED, SLOW, BESIDE_REPORT = 5, 2, -1


def figure_files(stem, wanted=True, category=None, caption=None):
    """A figure's PNG and SVG. With a category, Snakemake's own report lists it too."""
    files = [f"{stem}.png", f"{stem}.svg"] if wanted else []
    if category and files:
        files[0] = report(files[0], category=category, caption=f"../report/{caption}.rst")
    return files
