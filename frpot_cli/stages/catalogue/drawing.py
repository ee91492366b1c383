"""Drawing blocks of events on the workers and getting them into the file."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from frpot_cli.errors import FrpotError
from frpot_cli.io.catalogue.journal import Journal, Receipt
from frpot_cli.io.catalogue.ragged import as_stored
from frpot_cli.io.catalogue.store import Store
from frpot_cli.io.dates import clock_time, member_index
from frpot_cli.io.outputs.study import Study
from frpot_cli.runtime.messages import note
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stages.catalogue.planning import chance_of_risk
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.plan import Block, random_stream
from frpot_cli.stats.catalogue.return_levels import footprint
from frpot_cli.stats.catalogue.sparse import SparseFootprints
from frpot_cli.stats.models.interface import EventModel
from frpot_cli.stats.record.severity import Severity
from frpot_cli.stats.simulation.caps import capped
from frpot_cli.stats.simulation.entries import Entries
from frpot_cli.stats.simulation.generator import Draws, EventGenerator

TASKS_A_WORKER, MOST_BLOCKS = 32, 16  # in a task, whose overhead they share


@dataclass
class Generators:
    """The generator of each parameter set. Blocks come in order, so only the latest is kept."""

    build: Callable[[EventModel], Any]
    models: tuple[EventModel, ...]
    latest: tuple[int, Any] | None = None
    skipping: dict[str, Any] = field(default_factory=dict)  # its way to skip calm cells

    def __getitem__(self, number: int) -> Any:
        if self.latest is None or self.latest[0] != number:
            self.latest = number, self.build(self.models[number])
        return self.latest[1]


@dataclass(frozen=True)
class DrawnBlock:
    """A block's variables, laid out as in the file."""

    arrays: dict[str, Array]
    proposals: int

    def store(self, store: Store, block: Block) -> Receipt:
        checksum = store.write(block.start, self.arrays)
        return Receipt(block.start, block.count, checksum, int(self.proposals))


@dataclass(frozen=True)
class BlockSampler:
    """All that a worker needs to draw any block."""

    generators: Generators
    study: Study
    seed: int
    rate: float
    risk: float | None
    fields: bool

    fixed_period: bool = False  # the blocks' probabilities are exact, and not strata
    climate: float | None = None
    floor: Array | None = None  # (cell,) what a stored intensity must pass
    severity: Severity | None = None

    def draw(self, block: Block) -> DrawnBlock:
        generator, quantity = self.generators[block.model], self.study.quantity
        arrays, draws = self._high_cells(generator, block) or self._all_cells(generator, block)
        risk = arrays["reference_risk"]
        arrays["return_period"] = self._return_period(generator, risk)
        arrays["risk"] = quantity.risk_sign * arrays.get("risk", risk)
        arrays["reference_risk"] = quantity.risk_sign * risk
        if not self._other_climate:
            del arrays["reference_risk"]
        if self.severity is not None:
            arrays["severity_period"] = np.full(len(risk), np.nan)  # until all events are drawn
        if draws.parent_time is not None:
            arrays["parent_time"] = clock_time(draws.parent_time).astype(float)
            if quantity.members:
                arrays["parent_run"] = member_index(draws.parent_time).astype(np.int32)
        return DrawnBlock(arrays, draws.proposals)

    @property
    def _other_climate(self) -> bool:
        return self.study.climate is not None and self.climate != self.study.climate.reference

    def _all_cells(self, generator: Any, block: Block) -> tuple[dict[str, Array], Draws]:
        draws, selection, transform = (
            self._draws(generator, block),
            self.study.selection,
            self.study.transform,
        )
        modelled = capped(draws.values, selection)
        values = transform.to_data(modelled, self.climate)
        arrays = self._laid_out(intensity := self._intensity(values)) | draws.amounts
        arrays["reference_risk"] = selection.risk.of_field(modelled[:, selection.peak_index])
        if self._other_climate:
            arrays["risk"] = selection.risk.of_field(
                transform.to_model(values[:, selection.peak_index])
            )
        if self.severity is not None:
            arrays["severity"] = self.severity(transform.to_model(intensity, self.climate))
        if self.fields:
            arrays["field"] = self.study.layout.to_grid(values)
        return arrays, draws

    def _high_cells(self, generator: Any, block: Block) -> tuple[dict[str, Array], Entries] | None:
        """The same for sparse footprints of maxima, if the generator can skip calm cells."""
        study, selection = self.study, self.study.selection
        if self.floor is None or self.severity is None or self.risk is not None:
            return None
        if self.fixed_period or (study.quantity.accumulation and len(selection.lags) > 1):
            return None
        skipping, severity, transform = self.generators.skipping, self.severity, study.transform
        if skipping.get("of") is not generator:
            stored = transform.to_model(self.floor, self.climate)
            level = np.minimum(severity.base, stored - 1e-5 * np.abs(stored), dtype=np.float32)
            skipping.update(of=generator, draw=generator.above(level, stored), level=level)
        draw, rng = skipping["draw"], random_stream(self.seed, block.number)
        chance = 1 - rng.random(block.count) if block.probability is None else block.probability
        if not draw or (entries := draw(rng, chance)) is None:
            return None
        peak, high = entries.at_peak(), entries.highest(skipping["level"])
        if (cap := selection.upper_bound) is not None:
            for each in (peak, high):
                np.minimum(each.values, cap[each.cells], out=each.values, casting="same_kind")
        cells = high.cells.astype(np.intp)
        data = replace(high, values=transform.take(cells).to_data(high.values, self.climate))
        kept = study.quantity.sign * (data.values - self.floor[cells]) > 0
        arrays = as_stored(data.where(kept), study.layout)
        excess = np.maximum(high.values - severity.base[cells], 0)
        arrays["severity"] = high.reduce(np.add, severity.weights[cells] * excess**2, 0.0)
        cells = peak.cells.astype(np.intp)
        location, scale = (selection.risk.fields[key][cells] for key in ("location", "scale"))
        arrays["reference_risk"] = peak.reduce(np.maximum, (peak.values - location) / scale, np.nan)
        if self._other_climate:
            own = transform.take(cells)
            moved = own.to_model(own.to_data(peak.values, self.climate))
            arrays["risk"] = peak.reduce(np.maximum, (moved - location) / scale, np.nan)
        return arrays, entries

    def footprints(self, block: Block) -> Array:
        """(event, cell) as they would be stored."""
        values = capped(
            self._draws(self.generators[block.model], block).values, self.study.selection
        )
        return self._intensity(self.study.transform.to_data(values, self.climate))

    def _intensity(self, values: Array) -> Array:
        quantity = self.study.quantity
        if quantity.sign < 0 and not quantity.accumulation:
            intensity = values.min(axis=-2)
        else:
            intensity = footprint(values, accumulation=quantity.accumulation)
        if not np.isfinite(intensity).all():
            raise FrpotError(
                "The model gave values that are not finite, so no catalogue was written. Check "
                "the tail index and the warnings in model.yaml."
            )
        return intensity

    def _laid_out(self, intensity: Array) -> dict[str, Array]:
        if self.floor is None:
            return {"intensity": self.study.layout.to_grid(intensity)}
        kept = intensity > self.floor if self.study.quantity.sign > 0 else intensity < self.floor
        return as_stored(SparseFootprints.of(intensity, kept), self.study.layout)

    def _draws(self, generator: Any, block: Block) -> Draws:
        rng = random_stream(self.seed, block.number)
        if block.probability is not None and self.fixed_period:
            return generator.draw(rng, block.count, risk=generator.law.level(block.probability))
        if block.probability is not None:
            return generator.draw_strata(rng, block.probability)
        if self.risk is None:
            return generator.draw(rng, block.count)
        # The fitted model was checked in planning, but a replicate's tail may end sooner.
        chance_of_risk(self.risk, self.study, generator.law, "a replicate's")
        return generator.draw(rng, block.count, risk=np.full(block.count, self.risk))

    def _return_period(self, generator: Any, risk: Array) -> Array:
        if not isinstance(
            generator, EventGenerator
        ):  # ensembles and maxima are not samples of events
            return np.full(len(risk), np.nan)
        with np.errstate(divide="ignore"):
            return 1 / (self.rate * generator.law.survival(risk))


def _draw_and_store(shared: tuple[BlockSampler, Store], blocks: list[Block]) -> list[Receipt]:
    sampler, store = shared
    return [sampler.draw(block).store(store, block) for block in blocks]


def fill(journal: Journal, sampler: BlockSampler, blocks: list[Block], pool: Pool) -> int:
    """Draw the blocks that the file lacks. Returns the number of proposals behind all of them."""
    done, store, label = journal.finished(), journal.store, "Simulating"
    left = [block for block in blocks if block.start not in done]
    if done:
        note(f"Resuming: {sum(receipt.count for receipt in done.values()):,} events are done.")
    if pool.sees(store.path):
        size = min(len(left) // (TASKS_A_WORKER * pool.workers) + 1, MOST_BLOCKS)
        runs = [left[first : first + size] for first in range(0, len(left), size)]
        found = pool.map(_draw_and_store, runs, shared=(sampler, store), label=label)
        receipts = (receipt for run in found for receipt in run)
    else:
        note("note: the workers cannot reach the output folder, so all events pass through here")
        results = pool.map(BlockSampler.draw, left, shared=sampler, label=label)
        receipts = (events.store(store, block) for events, block in zip(results, left, strict=True))
    for receipt in receipts:
        journal.add(receipt)
        done[receipt.start] = receipt
    return sum(receipt.proposals for receipt in done.values())
