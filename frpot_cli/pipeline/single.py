"""Running one stage, on the files that earlier stages have left."""

from dataclasses import replace
from typing import Any

from frpot_cli.config import Config
from frpot_cli.errors import InputError
from frpot_cli.io.outputs.artefacts import Provenance
from frpot_cli.pipeline.graph import STAGES, Stage, inputs_of
from frpot_cli.pipeline.outputs import Outputs, find_outputs
from frpot_cli.pipeline.run import run_pipeline
from frpot_cli.pipeline.session import Session, open_session
from frpot_cli.runtime.messages import warn
from frpot_cli.stages.exporters import EXPORTERS

# These fit a model first if the folder has none. Each is refused without what is said here.
ANSWERS = {
    "design": "a section such as design: {area: NAME, duration: 24h, return_period: 100}",
    "joint": "`areas`, and risk.functional: anywhere, since a regional study leaves out the "
    "weather that misses its region",
    "losses": "a section such as losses: {exposure: portfolio.csv, vulnerability: curve.csv}",
}


def run_stage(
    config: Config,
    command: str,
    *,
    arguments: str = "CONFIG",
    strict: bool = False,
    **options: Any,
) -> None:
    """Run `command`, current or not. Advice on what to run first repeats `arguments`."""
    stage = STAGES["simulate" if command == "merge" else command]
    if "to" in options:
        to = EXPORTERS[options["to"]]
        events = any(STAGES[name].needs_events for name in to.needs)
        stage = replace(
            stage, sections=to.sections, needs=to.needs, uses=to.uses, needs_events=events
        )
    if stage.needs_events and config.input.maxima:
        raise InputError(
            f"{command} needs events, and yearly maxima (input.maxima) do not say which values "
            f"came in one storm. `frpot levels {arguments}` gives their return levels."
        )
    if command in ANSWERS:
        _prepare_model(config, stage)
    shard, unit = options.get("shard"), stage.name
    if shard:
        unit = "shard-{}-of-{}".format(*shard)
    elif "to" in options:
        unit = f"export-{options['to']}"
    with open_session(config, shard=shard[0] if shard else None) as session:
        # A new storm's files may have joined the archive, and are no reason to refit.
        session.request.watch_files = not options.get("files")
        _execute(session, stage, command, unit, arguments, options)
        if not shard:
            session.warn_of_outdated()
        if strict:
            session.require_checks_passed()


def _prepare_model(config: Config, stage: Stage) -> None:
    if not stage.in_run(config):
        raise InputError(f"`frpot {stage.name}` needs {ANSWERS[stage.name]}.")
    if not (model := config.output / "model.nc").exists():
        chooses = stage.name == "losses" and config.losses and config.losses.smaller_set
        run_pipeline(config, until="simulate" if chooses else "fit-dependence")
    if not model.exists():
        raise InputError(
            f"`frpot {stage.name}` needs places, and the input is one series with no position. "
            "Give it one in input.stations."
        )


def _execute(
    session: Session, stage: Stage, command: str, unit: str, arguments: str, options: dict[str, Any]
) -> None:
    upstream = _upstream(session, stage, arguments)
    if unit == stage.name:
        find_outputs(session.folder.path, stage)  # refuses to replace what is not ours
    provenance = session.provenance(stage, upstream)
    draft = session.draft(unit, provenance)
    session.execute(command, draft, provenance, upstream, options)
    session.publish([draft])


def _upstream(session: Session, stage: Stage, arguments: str) -> list[Outputs]:
    """The outputs that `stage` reads, once it is sure that they are whole and current."""
    found, inputs = {}, inputs_of(stage, session.config)
    # Automatic stages come last, so that nothing is replaced before a refusal.
    for name in sorted(inputs, key=lambda name: STAGES[name].automatic):
        earlier, needed = STAGES[name], inputs[name]
        outputs = find_outputs(session.folder.path, earlier)
        if name == "rank" and outputs.files and _is_due(session, earlier):  # `run` cannot renew it
            warn("rank.nc is stale and is left out. `frpot rank` makes it again.")
            continue
        broken = outputs.damaged or outputs.missing
        if (
            earlier.automatic
            and (needed or outputs.files)
            and (broken or _is_due(session, earlier))
        ):
            _execute(session, earlier, name, name, arguments, {})
            outputs = find_outputs(session.folder.path, earlier)
        # A YAML summary is compared with its NetCDF file, value by value, when that is read.
        for file in (f for f in outputs.damaged if f.endswith(".nc") or f == earlier.files[0]):
            problem = f"{outputs.files[file]} was changed or damaged after frpot wrote it"
            raise _refusal(problem, name, arguments)
        if outputs.provenance:
            _require_current(session, earlier, outputs.provenance, arguments)
            found[name] = outputs
        elif needed:
            absent = session.folder.path / earlier.files[0]
            raise _refusal(f"{stage.name} needs {absent}, which is not there", name, arguments)
    _require_agreement(found, arguments)
    return list(found.values())


def _require_current(session: Session, stage: Stage, made: Provenance, arguments: str) -> None:
    path = session.folder.path / stage.files[0]
    changes = session.request.changes(made)
    if imported := [changes.pop(name) for name in _imported(session, made) if name in changes]:
        warn(f"{path} is used as it is, though this config would not give it: {imported[0]}.")
    if changes:
        reason = next(iter(changes.values()))
        suspects = (
            name
            for name in STAGES
            if name in made.lineage and not (imported or STAGES[name].automatic)
        )
        due = next((name for name in suspects if _is_due(session, STAGES[name])), stage.name)
        hint = "If you made it with --set options, repeat them to keep it. Otherwise, replace it"
        raise _refusal(f"{path} is stale: {reason}.\n{hint}", due, arguments)


def _is_due(session: Session, stage: Stage) -> bool:
    made = find_outputs(session.folder.path, stage).provenance
    return not made or bool(session.request.changes(made))


def _imported(session: Session, made: Provenance) -> list[str]:
    """The stages behind `made` that belong to a model brought here without its events."""
    folder = session.folder.path
    if (folder / "peaks.nc").exists() or (folder / "events.nc").exists():
        return []
    model = find_outputs(folder, STAGES["fit-dependence"]).provenance
    return list(model.lineage) if model and model.lineage.items() <= made.lineage.items() else []


def _require_agreement(found: dict[str, Outputs], arguments: str) -> None:
    """With the archive gone, files may each fit the config and still be of different runs."""
    seen: dict[str, Any] = {}
    for name, outputs in found.items():
        assert outputs.provenance
        for earlier, record in outputs.provenance.lineage.items():
            if seen.setdefault(earlier, record["files"]) != record["files"]:
                problem = f"{STAGES[name].files[0]} is stale: {earlier} has read other files since"
                raise _refusal(problem, name, arguments)


def _refusal(problem: str, command: str, arguments: str) -> InputError:
    return InputError(
        f"{problem}.\nRun `frpot {command} {arguments}` first, "
        f"or `frpot run {arguments}` to bring every stage up to date."
    )
