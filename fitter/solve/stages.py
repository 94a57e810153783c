"""The stages of an explicit Runge-Kutta method, written out as straight code.

Looping over a table of coefficients at run time costs as much as the model itself.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fitter.solve.lanes import ADDRESS, KERNEL_SIGNATURE, LANES, ROW_BYTES, VECTOR, row_pointer
from fitter.solve.workspace import STAGES, Workspace


class Tableau(NamedTuple):
    nodes: Sequence[float]
    weights: Sequence[Sequence[float]]
    """A row for each stage. The last stage is the new state, and its slope starts the next step."""
    errors: Sequence[Sequence[float]] = ()


def written_out(tableau: Callable[[], Tableau]) -> Any:
    """Gives `stages(work, time, size)`. The table is asked for only when that is compiled.

    It leaves the new state in `trial` and the stage before it in `spare`, their slopes in the last two of
    `slopes`, the first error estimate in `residual`, and a second in slope 1.
    """

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        work = Workspace(*cgutils.unpack_tuple(builder, arguments[0]))
        _emit(builder, tableau(), work, *arguments[1:])
        return context.get_dummy_value()

    return intrinsic(lambda _, work, time, size: (types.void(work, time, size), generate))


def _emit(builder: ir.IRBuilder, tableau: Tableau, work: Any, time: ir.Value, size: ir.Value) -> None:
    count = len(tableau.nodes)
    slots = [*range(count - 2), STAGES - 2, STAGES - 1]
    slopes = [builder.add(work.slopes, builder.mul(work.rows, ADDRESS(slot * ROW_BYTES))) for slot in slots]

    def add_product(total: ir.Value | None, left: ir.Value, right: ir.Value) -> ir.Value:
        product = builder.fmul(left, right, flags=["contract"])
        return product if total is None else builder.fadd(total, product, flags=["contract"])

    def combine(target: ir.Value, base: ir.Value | None, weights: Sequence[float]) -> None:
        with cgutils.for_range(builder, work.rows) as loop:
            slope = None
            for address, weight in zip(slopes, weights, strict=False):
                if weight:
                    earlier = builder.load(row_pointer(builder, address, loop.index), align=8)
                    slope = add_product(slope, VECTOR([float(weight)] * LANES), earlier)
            start = None if base is None else builder.load(row_pointer(builder, base, loop.index), align=8)
            builder.store(add_product(start, size, slope), row_pointer(builder, target, loop.index), 8)

    kernel = builder.inttoptr(work.kernel, KERNEL_SIGNATURE.as_pointer())
    for stage in range(1, count):
        state = work.trial if stage == count - 1 else work.spare
        combine(state, work.current, tableau.weights[stage])
        moment = add_product(time, VECTOR([float(tableau.nodes[stage])] * LANES), size)
        builder.store(moment, row_pointer(builder, work.clock, ADDRESS(0)), 8)
        builder.call(kernel, [work.clock, state, work.parameters, slopes[stage], work.directions])
    for target, weights in zip((work.residual, slopes[1]), tableau.errors, strict=False):
        combine(target, None, weights)
