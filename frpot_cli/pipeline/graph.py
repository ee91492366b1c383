"""The stages: what each reads, what it writes, and the settings that bear on it."""

from dataclasses import dataclass

from frpot_cli.config import Config


@dataclass(frozen=True)
class Stage:
    name: str
    sections: tuple[str, ...]
    files: tuple[str, ...]  # always written; later stages go by the lineage in the first
    needs: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()  # read or not, as `inputs_of` says


_FITTED = ("decluster", "exceed", "fit-margins", "fit-dependence")

STAGES = {
    stage.name: stage
    for stage in (
        Stage("decluster", ("input", "risk", "climate", "decluster"), ("peaks.nc",)),
        Stage("exceed", ("exceed",), ("events.nc",), ("decluster",)),
        Stage("fit-occurrence", ("occurrence",), ("occurrence.yaml",), ("decluster", "exceed")),
        Stage("fit-margins", ("margins",), ("margins.nc", "margins.yaml"), ("exceed",)),
        Stage(
            "fit-dependence",
            ("dependence", "uncertainty"),
            ("model.nc", "model.yaml"),
            ("exceed", "fit-margins"),
        ),
        Stage(
            "simulate", ("simulate",), ("catalogue.nc",), ("fit-dependence",), ("fit-occurrence",)
        ),
        Stage(
            "validate",
            ("validate",),
            ("validation.json", "report.html"),
            _FITTED,
            ("fit-occurrence", "simulate"),
        ),
        Stage("export", ("export",), (), ("simulate",)),
    )
}


def inputs_of(stage: Stage, config: Config) -> dict[str, bool]:
    """The stages whose files `stage` reads under `config`, and whether it cannot do without."""
    inputs = dict.fromkeys(stage.needs, True)
    if stage.name != "simulate":
        unused = set() if config.fits_occurrence else {"fit-occurrence"}
        return inputs | {name: False for name in stage.uses if name not in unused}
    if config.simulate.given and config.simulate.given.event:
        inputs["exceed"] = True
    if config.simulate.scenario is not None:
        inputs["fit-occurrence"] = True
    return inputs


def descendants(stage: Stage) -> set[Stage]:
    direct = {later for later in STAGES.values() if stage.name in later.needs + later.uses}
    return direct.union(*map(descendants, direct))
