"""The section on the change between two climates."""

from collections.abc import Iterator

from frpot_cli.report.figures import hazard
from frpot_cli.report.figures.maps import canvases
from frpot_cli.report.findings import Findings
from frpot_cli.report.parts import PageTable, Part, Picture


def climate_parts(findings: Findings) -> Iterator[Part]:
    if (effect := findings.fit.get("climate")) is None:
        return
    names = ("covariate", "effect", "per_unit", "lower", "upper", "observed_range")
    yield PageTable(
        "Effect of the climate",
        [{name.replace("_", " "): effect[name] for name in names}],
        f"{effect['description']} Observed and simulated events are compared in that climate.",
    )
    levels = findings.cell_levels
    if levels is None or (change := levels.change) is None:
        return
    between = f"from {effect['covariate']} {change.baseline:.3g} to {change.climate:.3g}"
    for canvas in canvases(findings.stored.study):
        yield Picture.of(
            hazard.change_maps(canvas, levels.periods, change.level, canvas.label),
            f"Change in level{canvas.suffix}",
            f"The change in each return level {between}.",
        )
        yield Picture.of(
            hazard.change_maps(canvas, levels.periods, change.probability_ratio, "times as often"),
            f"Change in probability{canvas.suffix}",
            f"How many times as often the old level is passed after a change {between}. Ratios far "
            "from 1 rest on the shape of the tail, and are rough.",
        )
