"""The `dependence` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator
from pydantic_core import PydanticKnownError

from frpot_cli.config.base import Section
from frpot_cli.stats.models.registry import MODELS


def _registered(name: Any) -> Any:
    if name not in list(MODELS):
        raise PydanticKnownError("literal_error", {"expected": " or ".join(map(repr, MODELS))})
    return name


ModelName = Annotated[
    str, BeforeValidator(_registered), Field(json_schema_extra={"enum": [*MODELS]})
]
VariogramName = Literal["matern", "power", "power-exponential", "bernstein"]

LIKELIHOODS = ("spectral", "censored")
DENSITY_METHODS = ("gradient-score", *LIKELIHOODS)
# The methods that read each key.
READ_BY = {
    "pairs": ("least-squares",),
    "distance_scale": ("least-squares",),
    "selection": DENSITY_METHODS,
    "subsets": DENSITY_METHODS,
    "subset_size": DENSITY_METHODS,
    "censor_below": DENSITY_METHODS,
    "factor": DENSITY_METHODS,
    "neighbours": DENSITY_METHODS,
    "joint": DENSITY_METHODS,
    "likelihood": LIKELIHOODS,
    "exceedances_per_year": LIKELIHOODS,
    "integration_points": LIKELIHOODS,
}


class Candidate(Section):
    model: ModelName = Field("brown-resnick", description="The candidate's dependence model.")
    variogram: VariogramName = Field("matern", description="The candidate's semi-variogram.")
    fixed: dict[str, float] = Field({}, description="The candidate's fixed parameters, by name.")


class DependenceSettings(Section):
    model: ModelName = Field(
        "brown-resnick",
        description="The dependence model. Under `anywhere`, the default is empirical.",
    )
    variogram: VariogramName = Field("matern", description="The semi-variogram.")
    method: Literal["calibrated", "least-squares", "gradient-score", "spectral", "censored"] = (
        Field("calibrated", description="The estimator.")
    )
    fixed: dict[str, float] = Field({}, description="Parameters held at a value, by name.")
    seed: int = Field(1, ge=0, description="Seed of the fit's random numbers.")
    candidates: list[Candidate] = Field(
        [],
        max_length=20,
        description="Other models to fit by the same method and rank beside this one. If any is "
        "empirical, all are ranked by their scores on held-out seasons.",
    )
    pairs: int = Field(
        50_000,
        ge=100,
        le=5_000_000,
        description="Least squares: the most pairs of points; beyond it they are sampled.",
    )
    distance_scale: float | None = Field(
        None, gt=0, description="Least squares: weight pairs by exp(-distance / this), in km."
    )
    selection: Literal["exact", "outside", "ignored"] = Field(
        "exact",
        description="Score and likelihoods: `exact` allows for how events were chosen, `outside` "
        "fits only the cells outside the risk region given those inside, and `ignored` follows "
        "the paper, which is biased.",
    )
    subsets: int | None = Field(
        None,
        ge=1,
        le=10_000,
        description="Score and likelihoods: the number of random subsets of a composite fit. "
        "Default: subsets only where censoring makes the whole domain too costly.",
    )
    subset_size: int | None = Field(
        None,
        ge=1,
        le=1_000,
        description="Cells in each subset, with all their lags, besides the risk region. "
        "Default: about 50 points for the score and 10 for a likelihood.",
    )
    censor_below: float | Literal["location"] | None = Field(
        None,
        description="Score and likelihoods: the level c(s) under which values are "
        "left-censored, in the data's units, or `location` for each cell's b. Default: "
        "`location` for the censored likelihood; otherwise only input.lower_bound.",
    )
    factor: Literal["auto", "dense", "vecchia"] = Field(
        "auto",
        description="Score and likelihoods: the exact dense factor, or Vecchia's sparse one.",
    )
    neighbours: int = Field(30, ge=1, le=200, description="Neighbours in the Vecchia factor.")
    joint: bool = Field(
        False,
        description="Score and likelihoods: refine the tail index and a common factor on the "
        "scale together with the dependence.",
    )
    likelihood: Literal["conditional", "poisson"] = Field(
        "conditional",
        description="Whether the likelihood is conditional on the number of events or models it.",
    )
    exceedances_per_year: float | None = Field(
        None,
        gt=0,
        description="Poisson likelihood: time steps a year in which a cell exceeds its location "
        "b. Default: taken from all-steps margins.",
    )
    integration_points: int | None = Field(
        None,
        ge=16,
        le=65_536,
        description="Likelihoods: quasi-Monte Carlo points for each censored probability. "
        "Default: 64 to 4,096, by the size of the problem.",
    )

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if self.joint and self.method not in DENSITY_METHODS:
            raise ValueError(
                f"joint refinement needs a score or a likelihood, and {self.method} is neither. "
                f"Remove joint, or set method to one of {', '.join(DENSITY_METHODS)}"
            )
        return self

    def unused_keys(self) -> dict[str, str]:
        """Keys that were changed from their default but mean nothing, each with the reason."""
        fields, models = (
            type(self).model_fields,
            {self.model, *(one.model for one in self.candidates)},
        )
        reason, unused = (
            f"method {self.method}",
            [k for k, m in READ_BY.items() if self.method not in m],
        )
        if models == {"empirical"}:
            reason, unused = "the empirical model", ["variogram", "method", *READ_BY]
        return {key: reason for key in unused if getattr(self, key) != fields[key].default}
