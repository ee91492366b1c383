"""Minimising a score or a likelihood over the dependence and, on request, the margins."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import Bounds, minimize

from frpot_cli.errors import FrpotError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.estimators.objective import Objective
from frpot_cli.stats.dependence.model import Dependence, DependenceFit
from frpot_cli.stats.dependence.parameters import BOUND_TOLERANCE, ParameterSpace
from frpot_cli.stats.margins.transform import Margins

STEP, MOST_ITERATIONS = 1e-5, 200
# The search ends when a step gains less than this much log-likelihood.
GAIN = 1e-4
# Above any value of the transformed objective.
FAILED = 1e3
# Limits of the change in xi, and of the log of the factor on the scale.
MARGIN_LIMITS = {"xi": 1.0, "scale": 5.0}
NOTABLE_XI_SHIFT = 0.15


@dataclass(frozen=True)
class Search:
    """The vector holds the free dependence parameters, then those of a joint refinement."""

    objective: Objective
    space: ParameterSpace

    @cached_property
    def names(self) -> list[str]:
        return [*self.space.free, *(MARGIN_LIMITS if self.objective.data.options.joint else ())]

    @cached_property
    def bounds(self) -> Bounds:
        limits = np.array([MARGIN_LIMITS[name] for name in self.names[len(self.space.free) :]])
        return Bounds(
            np.append(self.space.bounds[0], -limits), np.append(self.space.bounds[1], limits)
        )

    def interior(self, vector: Array) -> Array:
        return np.minimum(vector - self.bounds.lb, self.bounds.ub - vector) >= BOUND_TOLERANCE

    def model(self, vector: Array) -> tuple[Dependence, Margins]:
        own, extra = np.split(vector, [len(self.space.free)])
        margins = self._refined(*extra) if len(extra) else self.objective.data.margins
        return self.space.from_vector(own), margins

    def losses(self, vector: Array) -> Array:
        """Each event's term; not finite where the model is numerically singular."""
        try:
            with np.errstate(all="ignore"):
                return self.objective(*self.model(vector))
        except np.linalg.LinAlgError:
            return np.full(len(self.objective.data.sample), np.nan)

    def run(self, start: Dependence) -> tuple[DependenceFit, Margins, Array]:
        """The fit, its margins and its vector."""
        extra = (0, len(self.names) - len(self.space.free))
        vector = np.pad(self.space.to_vector(start), extra)
        if self._cost(vector) == FAILED:
            vector = np.pad(self.space.to_vector(self.space.start()), extra)
        if self._cost(vector) == FAILED:
            raise FrpotError(
                "The dependence fit cannot start: its matrices are singular, as happens when a "
                "very smooth model meets close cells. Lower or free dependence.fixed.nu or alpha, "
                "or set dependence.method to calibrated or least-squares."
            )
        converged, evaluations = True, 1
        if len(vector):
            tolerance = max(GAIN / self.objective.size, 1e-9)
            settings = {"eps": STEP, "ftol": tolerance, "maxiter": MOST_ITERATIONS}
            found = minimize(
                self._cost, vector, method="SLSQP", bounds=self.bounds, options=settings
            )
            vector, evaluations = found.x, int(found.nfev)
            # A search that stops against singular models has not found a minimum.
            converged = bool(
                found.success and found.fun < FAILED and np.abs(found.jac).max() < FAILED
            )
        dependence, margins = self.model(vector)
        on_bound = np.array(self.names, dtype=str)[~self.interior(vector)]
        fit = DependenceFit(
            self.space.canonical(dependence),
            float(self.losses(vector).sum()),
            converged,
            tuple(on_bound.tolist()),
            {**self.objective.details, "evaluations": evaluations},
            (*self.objective.warnings, *self._drift_warning(margins)),
        )
        return fit, margins, vector

    def _drift_warning(self, margins: Margins) -> tuple[str, ...]:
        shift = float(np.mean(margins.xi - self.objective.data.margins.xi))
        if abs(shift) < NOTABLE_XI_SHIFT:
            return ()
        return (
            f"Joint refinement moved xi by {shift:+.2f} from the fit to the tails, so low values "
            "that the model does not describe may be deciding its return levels. Check the QQ "
            "plots, and prefer the fit without dependence.joint.",
        )

    def _cost(self, vector: Array) -> float:
        """A rising function of the objective whose curvature is near 1, whatever the units."""
        mean = self.losses(vector).sum() / self.objective.size
        return float(np.arcsinh(mean)) if np.isfinite(mean) else FAILED

    def _refined(self, shift: float, log_factor: float) -> Margins:
        """Margins whose support holds every value. b stays, since the radius absorbs its change."""
        margins = self.objective.data.margins
        xi = margins.xi + (shift if isinstance(margins.xi, np.ndarray) else float(shift))
        least = max(float(np.max(-xi * self._extremes)), 0.0)
        return replace(margins, xi=xi, scale=margins.scale * np.hypot(least, np.exp(log_factor)))

    @cached_property
    def _extremes(self) -> Array:
        """The lowest and the highest (x - b) / a of each cell that an objective can meet."""
        data = self.objective.data
        ends = np.stack([data.values.min(axis=(0, 1)), data.values.max(axis=(0, 1))])
        return (ends - data.margins.location) / data.margins.scale
