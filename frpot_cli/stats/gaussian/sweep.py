"""Products with Vecchia's sparse factor, which take most of a simulation's time."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled

WIDE, HALF, NARROW = 64, 32, 8  # draws summed side by side


class SparseFactor(NamedTuple):
    """Row by row: G[order] = sd n[order] + the sum of weights G[sources] over `counts` columns."""

    order: Array
    counts: Array
    sources: Array
    weights: Array
    sd: Array


def _row_solver(lanes: int) -> Any:
    """One row of the factor for `lanes` draws from `first` on. All arrays are C-contiguous.

    Written with LLVM's vectors, the sums stay in registers. numba's own loops store them after
    every term, which is half as fast.
    """

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = [
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(signature.args[:4], arguments[:4], strict=True)
        ]
        normals, values, sources, weights = (array.data for array in arrays)
        point, sd, row_start, count, first = arguments[4:]
        draws = builder.extract_value(arrays[1].shape, 1)
        vector = ir.VectorType(ir.FloatType(), lanes)

        def at(array: Any, row: Any) -> Any:
            address = builder.gep(array, [builder.add(builder.mul(row, draws), first)])
            return builder.bitcast(address, vector.as_pointer())

        def times(weight: Any, address: Any) -> Any:
            one = builder.insert_element(vector(ir.Undefined), weight, ir.IntType(32)(0))
            every = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), lanes)(None))
            return builder.fmul(every, builder.load(address, align=4), flags=("contract",))

        total = cgutils.alloca_once_value(builder, times(sd, at(normals, point)))
        with cgutils.for_range(builder, count) as loop:
            entry = [builder.add(row_start, loop.index)]
            source = builder.zext(builder.load(builder.gep(sources, entry)), draws.type)
            term = times(builder.load(builder.gep(weights, entry)), at(values, source))
            builder.store(builder.fadd(builder.load(total), term, flags=("contract",)), total)
        builder.store(builder.load(total), at(values, point), align=4)

    def typed(
        _: Any, normals: Any, values: Any, sources: Any, weights: Any, point: Any, sd: Any,
        row_start: Any, count: Any, first: Any,
    ) -> Any:  # fmt: skip
        arrays, index = (normals, values, sources, weights), types.intp
        kinds = types.float32, types.float32, types.uint32, types.float32
        if any(a.layout != "C" or a.dtype != kind for a, kind in zip(arrays, kinds, strict=True)):
            return None
        return types.void(*arrays, index, types.float32, index, index, index), code

    return intrinsic(typed)


_solve_wide, _solve_half, _solve_narrow, _solve_one = map(_row_solver, (WIDE, HALF, NARROW, 1))


@compiled
def sweep(factor: SparseFactor, normals: Array, values: Array, start: int, stop: int) -> None:
    """The rows from `start` to `stop` of G (point, draw), given the earlier ones."""
    order, counts, sources, weights, sd = factor
    draws, width = values.shape[1], sources.shape[1]
    done = 0
    while done < draws:
        lanes = WIDE if draws >= WIDE and draws - done > HALF else HALF
        lanes = lanes if draws >= HALF else NARROW if draws >= NARROW else 1
        first = min(done, draws - lanes)  # the last block overlaps, and repeats some sums
        done += lanes
        for r in range(start, stop):
            row = normals, values, sources, weights, order[r], sd[r], r * width, counts[r], first
            if lanes == WIDE:
                _solve_wide(*row)
            elif lanes == HALF:
                _solve_half(*row)
            elif lanes == NARROW:
                _solve_narrow(*row)
            else:
                _solve_one(*row)


@compiled
def sweep_back(factor: SparseFactor, values: Array) -> None:
    """The transpose of `sweep`, in place."""
    order, counts, sources, weights, sd = factor
    draws = values.shape[1]
    own = np.empty(draws, np.float32)
    for row in range(len(values) - 1, -1, -1):
        point = order[row]
        for d in range(draws):
            own[d] = values[point, d]
            values[point, d] *= sd[row]
        for k in range(counts[row]):
            source, weight = sources[row, k], weights[row, k]
            for d in range(draws):
                values[source, d] += weight * own[d]
