"""The `dependence` section."""

import pytest
from pydantic import ValidationError

from frpot_cli.config.sections.dependence import DependenceSettings
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions


def test_the_estimators_have_the_defaults_of_the_config():
    settings = DependenceSettings(method="least-squares")
    assert vars(EstimatorOptions()).items() <= settings.model_dump().items()


def test_keys_that_the_method_ignores_are_named():
    settings = DependenceSettings(method="gradient-score", subsets=5, pairs=500)
    assert settings.unused_keys() == {"pairs": "method gradient-score"}
    assert [*DependenceSettings(model="empirical", variogram="power").unused_keys()] == [
        "variogram"
    ]


def test_joint_refinement_needs_a_density():
    with pytest.raises(ValidationError, match="needs a score or a likelihood"):
        DependenceSettings(joint=True)
