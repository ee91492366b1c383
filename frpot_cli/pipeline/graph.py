"""The stages: what each reads, what it writes, and the settings that bear on it."""

from collections.abc import Callable
from dataclasses import dataclass

from frpot_cli.config import Config


@dataclass(frozen=True)
class Stage:
    name: str
    sections: tuple[str, ...]  # or single keys, as levels.durations
    files: tuple[str, ...]  # always written; later stages go by the lineage in the first
    needs: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()  # read or not, as `inputs_of` says
    automatic: bool = False  # a command that needs it runs it when it is due
    in_run: Callable[[Config], bool] = lambda _: True  # whether `frpot run` includes it
    needs_events: bool = True


def _record_margins(config: Config) -> bool:
    return config.margins.method == "record"


_FITTED = ("decluster", "exceed", "fit-margins", "fit-dependence")
_DRAWING = ("years", "seed", "counts", "climate", "scenario", "factor", "neighbours")
_TAILS = (
    "input",
    "climate",
    "decluster",
    "margins.covariates",
    "levels.durations",
    "levels.seasons",
)

STAGES = {
    stage.name: stage
    for stage in (
        Stage(
            "fit-tails",
            _TAILS,
            ("tails.nc", "tails.yaml"),
            automatic=True,
            in_run=lambda config: config.gives_levels or _record_margins(config),
            needs_events=False,
        ),
        Stage(
            "fit-areas",
            ("areas",),
            ("areas.nc", "areas.yaml"),
            ("fit-tails",),
            automatic=True,
            in_run=lambda config: config.areas is not None,
            needs_events=False,
        ),
        Stage(
            "levels",
            ("levels", "simulate.climate", "simulate.baseline"),
            ("levels.nc", "levels.csv"),
            ("fit-tails",),
            ("fit-areas",),
            automatic=True,
            in_run=lambda config: config.gives_levels,
            needs_events=False,
        ),
        Stage(
            "report-levels",
            ("validate.places",),
            ("levels.json", "levels.html"),
            ("fit-tails", "levels"),
            ("fit-areas",),
            in_run=lambda config: config.input.maxima is not None,
            needs_events=False,
        ),
        Stage(
            "decluster",
            ("input", "risk", "climate", "decluster"),
            ("peaks.nc",),
            (),
            ("fit-tails",),
        ),
        Stage("exceed", ("exceed",), ("events.nc",), ("decluster",), ("fit-tails",)),
        Stage(
            "fit-occurrence",
            ("occurrence",),
            ("occurrence.yaml",),
            ("decluster", "exceed"),
            in_run=lambda config: config.fits_occurrence,
        ),
        Stage(
            "fit-margins", ("margins",), ("margins.nc", "margins.yaml"), ("exceed",), ("fit-tails",)
        ),
        Stage(
            "fit-dependence",
            ("dependence", "uncertainty"),
            ("model.nc", "model.yaml"),
            ("exceed", "fit-margins"),
            ("fit-tails", "fit-areas"),
        ),
        Stage(
            "design",
            ("design", "levels", "simulate.climate"),
            ("design.nc", "design.csv", "design_periods.csv"),
            ("fit-tails", "fit-areas", "fit-dependence"),
            in_run=lambda config: config.design is not None,
        ),
        Stage(
            "joint",
            ("levels.periods", "levels.durations"),
            ("joint.nc", "joint.csv"),
            ("fit-areas", "fit-dependence"),
            in_run=lambda config: bool(config.areas) and config.risk.functional == "anywhere",
        ),
        Stage(
            "simulate", ("simulate",), ("catalogue.nc",), ("fit-dependence",), ("fit-occurrence",)
        ),
        Stage(
            "losses",
            ("losses", *(f"simulate.{key}" for key in _DRAWING)),
            ("losses.nc", "losses.csv"),
            ("fit-dependence",),
            ("exceed", "fit-occurrence", "simulate"),
            in_run=lambda config: config.losses is not None,
        ),
        Stage(
            "validate",
            ("validate",),
            ("validation.json", "report.html"),
            _FITTED,
            (
                "fit-tails",
                "fit-areas",
                "levels",
                "design",
                "joint",
                "fit-occurrence",
                "simulate",
                "losses",
            ),
        ),
        Stage(
            "rank",
            ("levels", "simulate.climate", "simulate.baseline"),
            ("rank.nc",),
            ("fit-tails",),
            in_run=lambda _: False,
            needs_events=False,
        ),
        Stage("export", ("export",), (), ("simulate",)),
    )
}


def inputs_of(stage: Stage, config: Config) -> dict[str, bool]:
    """The stages whose files `stage` reads under `config`, and whether it cannot do without."""
    inputs, settings = dict.fromkeys(stage.needs, True), config.simulate
    if stage.name in ("decluster", "exceed"):
        wanted = {"fit-tails": config.risk.functional == "anywhere"}
    elif stage.name in ("levels", "rank"):
        inputs |= {"losses": False} if stage.name == "rank" and config.losses else {}
        wanted = {"fit-areas": config.areas is not None}
    elif stage.name == "fit-margins":
        wanted = {"fit-tails": _record_margins(config)}
    elif stage.name == "losses":
        inputs["exceed"] = False
        if not (config.losses and config.losses.years):
            inputs["simulate"] = False
        wanted = {"fit-occurrence": config.has_scenario}
    elif stage.name == "export" and "simulate" in inputs and config.export.smaller_set:
        wanted = {"losses": config.losses is not None}
    elif stage.name == "export" and "rank" in stage.uses:
        return inputs | {"rank": False}
    elif stage.name == "fit-dependence":
        inputs |= {"fit-tails": False} if STAGES["fit-tails"].in_run(config) else {}
        wanted = {"fit-areas": config.maps_areas}
    elif stage.name == "simulate":
        continues = bool(settings.given and settings.given.event)
        wanted = {"exceed": continues, "fit-occurrence": settings.scenario is not None}
    else:
        return inputs | {name: False for name in stage.uses if STAGES[name].in_run(config)}
    return inputs | {name: True for name, needed in wanted.items() if needed}


def descendants(stage: Stage) -> set[Stage]:
    direct = {later for later in STAGES.values() if stage.name in later.needs + later.uses}
    return direct.union(*map(descendants, direct))
