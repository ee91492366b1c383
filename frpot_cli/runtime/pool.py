"""Running independent tasks on the cores or the cluster that the job was given."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Pool:
    workers: int = 1
    local: bool = True  # workers run on this machine, so they may write parts of one file

    def map(
        self,
        function: Callable[[Any, Item], Result],
        items: Sequence[Item],
        *,
        shared: Any = None,
        label: str,
    ) -> Iterator[Result]:
        """function(shared, item) for each item, in order, with few results held at a time.

        `shared` reaches each worker once. Tasks run with one BLAS thread and may run twice.
        """
        return (function(shared, item) for item in items)
