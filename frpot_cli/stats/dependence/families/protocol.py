"""How a family makes the process Y, and z = log Y, from a Gaussian field G.

Given z at one point, the anchor, a transform of the others' rise above it is Student or Gaussian.
The intensity in z is exp(-z at the anchor) times that density. `gamma` is the semi-variogram.
"""

from typing import ClassVar, Protocol

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.families.links import Link
from frpot_cli.stats.dependence.variograms import Parameter
from frpot_cli.stats.dependence.whitening import Whitening


class Family(Protocol):
    parameters: ClassVar[dict[str, Parameter]]  # added to the semi-variogram's
    log_gaussian: ClassVar[bool]  # z is linear in G, so only G's differences matter
    unit_variance: ClassVar[bool]  # G has the correlation 1 - gamma
    reaches_zero: ClassVar[bool]
    power: float  # z varies about as much as a Gaussian field of `power` times gamma
    dof: float  # of the law given an anchor; infinite if Gaussian

    def __init__(self, values: dict[str, float]) -> None: ...

    def link(self, variance: Array, *, soft: bool) -> Link:
        """For simulation. With `soft`, Y is never 0, so that values have distinct ranks."""

    def extremogram(self, gamma: Array) -> Array:
        """The limiting P(one point is high | another is), with no selection."""

    def covariance(self, gamma: Array) -> Array:
        """A regular covariance matrix of G."""

    def scale(self, gamma: Array, first: Array, second: Array) -> Array:
        """The scale matrix, from gamma between two sets of points and from each to the anchor."""

    def centred(self, rise: Array, to_anchor: Array) -> tuple[Array, Array]:
        """The centred Student or Gaussian variable, and the log of its derivative in `rise`."""

    def rise(self, centred: Array, to_anchor: Array) -> Array:
        """The inverse of `centred`."""

    def anchored(self, field: Array, at_anchor: Array, to_anchor: Array) -> Array:
        """Draws of G made 0 at the anchor, with the covariance `scale`."""

    def divisors(self, rng: np.random.Generator, count: int) -> Array:
        """Draws of what divides the anchored field to give the centred variable."""

    def divisor_quantiles(self, levels: Array) -> Array: ...

    def log_intensity(self, whitening: Whitening, z: Array) -> Array:
        """log lambda of each row of z. Less the row's sum, it is the log intensity of y."""

    def log_intensity_derivatives(self, whitening: Whitening, z: Array) -> tuple[Array, Array]:
        """The first and the second derivative of log lambda in each entry of z."""
