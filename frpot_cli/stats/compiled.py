"""The one way in which inner loops are compiled."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

# Fused multiply-adds and reordered sums allow SIMD; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "nogil": True,
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}

compiled = numba.njit(cache=True, **_OPTIONS)
inlined = numba.njit(inline="always", **_OPTIONS)
# For compiled callers alone. It needs no wrapper for Python, and so compiles in half the time.
internal = register_jitable(**_OPTIONS)
LANES = 8


def _add_scaled(_: Any, values: Any, to: Any, weight: Any, source: Any) -> Any:
    """values.flat[to : to + LANES] += weight * values.flat[source : source + LANES], in float32.

    It is one SIMD instruction, where numba would unroll so short a loop into scalar ones.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        vector, flags = ir.VectorType(ir.FloatType(), LANES), ["contract"]
        at, of = (
            builder.bitcast(builder.gep(data, [i]), vector.as_pointer()) for i in arguments[1::2]
        )
        factor = ir.Constant(vector, None)
        for lane in range(LANES):
            factor = builder.insert_element(factor, arguments[2], ir.IntType(32)(lane))
        term = builder.fmul(factor, builder.load(of, align=4), flags=flags)
        builder.store(builder.fadd(builder.load(at, align=4), term, flags=flags), at, align=4)

    return numba.void(values, numba.int64, numba.float32, numba.int64), build


add_scaled: Any = intrinsic(_add_scaled)
