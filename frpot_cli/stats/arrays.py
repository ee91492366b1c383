"""The array type of the statistical code."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
ROUNDING = 1e-6  # relative error of a value in single precision
