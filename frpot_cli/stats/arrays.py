"""The array type of the statistical code."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
