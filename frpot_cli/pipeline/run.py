"""`frpot run`: all stages in order, skipping those that are current."""

import json

from frpot_cli import __version__
from frpot_cli.config import Config
from frpot_cli.io.outputs.artefacts import Provenance, read_attributes
from frpot_cli.pipeline.graph import STAGES, Stage, descendants, inputs_of
from frpot_cli.pipeline.outputs import Outputs, find_outputs
from frpot_cli.pipeline.session import Session, open_session
from frpot_cli.runtime.folder import Draft, read_receipt
from frpot_cli.runtime.messages import note, result


def run_pipeline(config: Config, *, strict: bool = False, until: str = "validate") -> None:
    with open_session(config) as session:
        pipeline = _Pipeline(session)
        pipeline.run(until)
        if "validate" in pipeline.done:
            result(f"Report: {config.output / 'report.html'}")
            if strict:
                session.require_checks_passed()


class _Pipeline:
    def __init__(self, session: Session) -> None:
        self.session, self.path = session, session.folder.path
        # Before any work, since a file that is not ours to replace stops the run.
        self.previous = {n: find_outputs(self.path, s) for n, s in STAGES.items() if s.files}
        self.done: dict[str, Outputs] = {}
        self.dims: list[str] | None = None  # of the study's space, once a stage has shown them
        self.waiting: list[Draft] = []  # finished, but at odds with outputs not yet redone

    def run(self, until: str) -> None:
        order = list(STAGES)
        try:
            for name in order[: order.index(until) + 1]:
                if self._applies(name) and not self._is_spared(name, until):
                    self._bring_up_to_date(STAGES[name])
        except BaseException:
            if self.waiting:
                kept = ", ".join(draft.unit for draft in self.waiting)
                note(f"The previous outputs are unchanged. The next run takes up from: {kept}.")
            raise
        self._publish()
        # A run that stops early leaves a half-done simulation to be resumed.
        self.session.folder.clear_drafts(lambda unit, _: until == "validate" or unit in self.done)
        self.session.warn_of_outdated()

    def _is_spared(self, name: str, until: str) -> bool:
        """Losses that draw their own years need no catalogue."""
        drawn = "simulate" not in inputs_of(STAGES["losses"], self.session.config)
        return name == "simulate" and until == "losses" and drawn

    def _applies(self, name: str) -> bool:
        stage, config = STAGES[name], self.session.config
        if name == "report-levels" and self._is_one_series("levels"):
            return True  # it gets no other report
        if not stage.in_run(config) or (stage.needs_events and config.input.maxima):
            return False
        if name == "fit-occurrence" or not self._is_one_series("exceed"):
            return True
        if name == "fit-margins":
            note("The input is one series, so there is no field to fit or simulate.")
        return False

    def _is_one_series(self, name: str) -> bool:
        """As far as that stage has shown."""
        if name in self.done and self.dims is None:
            path = self.done[name].files[STAGES[name].files[0]]
            self.dims = json.loads(read_attributes(path)["space"])["dims"]
        return name in self.done and not self.dims

    def _bring_up_to_date(self, stage: Stage) -> None:
        names = inputs_of(stage, self.session.config)
        upstream = [self.done[name] for name in names if name in self.done]
        provenance = self.session.provenance(stage, upstream)
        self.done[stage.name] = self.previous[stage.name]
        reason = self._reason_to_run(stage, self.done[stage.name], provenance)
        if reason is None:
            note(f"{stage.name}: up to date, skipped")
            return
        draft = self.session.draft(stage.name, provenance)
        if self._is_finished(stage, draft, provenance):
            note(f"{stage.name}: taken from an earlier run that stopped")
        else:
            note(f"{stage.name}: running ({reason})")
            self.session.execute(stage.name, draft, provenance, upstream, {})
        self.done[stage.name] = find_outputs(draft.outputs, stage)
        self.waiting.append(draft)
        if not any(self._has_later_outputs(STAGES[other.unit]) for other in self.waiting):
            self._publish()

    def _reason_to_run(self, stage: Stage, outputs: Outputs, wanted: Provenance) -> str | None:
        made = outputs.provenance
        if outputs.damaged:
            return f"{outputs.damaged[0]} was changed or damaged"
        if outputs.missing or made is None:
            return f"no {', '.join(outputs.missing)}"
        if lost := self.session.request.missing_files(stage):
            return f"the files of {lost[0]} are gone"
        if made.lineage == wanted.lineage:
            return None
        if (version := made.lineage[stage.name]["frpot_version"]) != __version__:
            return f"made by frpot {version}, and this is {__version__}"
        return self.session.request.changes(made).get(stage.name, "what it builds on has changed")

    def _is_finished(self, stage: Stage, draft: Draft, wanted: Provenance) -> bool:
        if read_receipt(draft.outputs, draft.unit)["lineage"] != draft.lineage:
            return False
        return self._reason_to_run(stage, find_outputs(draft.outputs, stage), wanted) is None

    def _has_later_outputs(self, stage: Stage) -> bool:
        later = (name for other in descendants(stage) for name in other.files)
        return any((self.path / name).exists() for name in later)

    def _publish(self) -> None:
        drafts, self.waiting = self.waiting, []
        if drafts:
            self.session.publish(drafts)
        for draft in drafts:
            self.done[draft.unit] = find_outputs(self.path, STAGES[draft.unit])
