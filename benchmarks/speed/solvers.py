"""Each solver, made ready for one batch. Compiling and arranging the inputs are not timed."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import sympy

from benchmarks.speed.problems import SMALL, Problem, Values
from fitter.arrays import Floats
from fitter.model.build import load_model
from fitter.solve.system import Accuracy, compile_system

Solve = Callable[[float], Floats]
"""From a relative tolerance to [set, time, state]."""
Methods = Iterator[tuple[str, Solve]]
STEPS = 100_000


def solve_in_lanes(problem: Problem) -> Callable[[Values, float], Floats]:
    """fitter's solver, giving [set, time, state]."""
    model = load_model(problem.model)
    system, states = compile_system(model.states, model.rates), tuple(problem.initial)

    def solve(values: Values, tolerance: float) -> Floats:
        accuracy = Accuracy(tolerance, SMALL, STEPS)
        solution = system.solve(values, problem.times[0], problem.times, accuracy, kept=states)
        return solution.values.transpose(2, 0, 1)

    return solve


def with_fitter(problem: Problem, sets: Values) -> Methods:
    solve = solve_in_lanes(problem)
    yield "automatic", lambda tolerance: solve(sets, tolerance)


def with_odeint(problem: Problem, sets: Values) -> Methods:
    rows = [dict(zip(sets, row, strict=True)) for row in np.transpose(list(sets.values())).tolist()]
    small = problem.small_values()
    yield (
        "LSODA",
        lambda tolerance: np.array([problem.solve(row, tolerance, tolerance * small) for row in rows]),
    )


def with_diffrax(problem: Problem, sets: Values) -> Methods:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_platforms", "cpu")
    term = diffrax.ODETerm(lambda t, y, parameters: jax.numpy.asarray(problem.rates(y, t, *parameters)))
    inputs = [jax.numpy.asarray(_columns(sets, names)) for names in (problem.initial, problem.parameters)]
    small, times = problem.small_values(), jax.numpy.asarray(problem.times)
    # Its manual advises these gains for stiff problems, and the plain controller otherwise.
    gains: dict[str, Any] = {"pcoeff": 0.4, "icoeff": 0.3} if problem.stiff else {}

    def prepare(solver: Any, stops: Any) -> Solve:
        def one(start: Any, parameters: Any, tolerance: Any) -> Any:
            controller: Any = diffrax.PIDController(rtol=tolerance, atol=tolerance * small, **gains)
            if stops is not None:
                controller = diffrax.ClipStepSizeController(controller, step_ts=stops)
            options = {"saveat": diffrax.SaveAt(ts=times), "max_steps": STEPS, "throw": False}
            return diffrax.diffeqsolve(
                term,
                solver,
                times[0],
                times[-1],
                None,
                start,
                parameters,
                stepsize_controller=controller,
                **options,
            ).ys

        batch = jax.jit(jax.vmap(one, in_axes=(0, 0, None)))
        return lambda tolerance: np.asarray(batch(*inputs, tolerance))

    if problem.stiff:  # Its interpolation between steps would need a far tighter tolerance.
        yield "Kvaerno5 with step_ts", prepare(diffrax.Kvaerno5(), times)
        return
    yield "Tsit5", prepare(diffrax.Tsit5(), None)
    yield "Dopri8", prepare(diffrax.Dopri8(), None)


def with_pydiffsol(problem: Problem, sets: Values) -> Methods:
    import pydiffsol

    rows, small = _columns(sets, problem.values), float(problem.small_values().min())

    def prepare(method: Any) -> Solve:
        ode = pydiffsol.Ode(_diffsl(problem), matrix_type=pydiffsol.nalgebra_dense, ode_solver=method)

        def solve(tolerance: float) -> Floats:
            ode.rtol, ode.atol = tolerance, tolerance * small
            return np.array([ode.solve_dense(row, problem.times).ys for row in rows]).transpose(0, 2, 1)

        return solve

    for name in ("bdf", "esdirk34") if problem.stiff else ("tsit45", "bdf"):
        yield name, prepare(getattr(pydiffsol, name))


def _diffsl(problem: Problem) -> str:
    """The inputs are the parameters, then the initial values."""
    states, parameters = sympy.symbols(f"x:{len(problem.initial)}"), sympy.symbols(f"p:{len(problem.values)}")
    count = len(problem.parameters)
    rates = problem.rates(np.array(states), None, *parameters[:count])
    inputs = ", ".join(f"{name} = 1" for name in parameters)
    starts = ", ".join(f"{state} = {start}" for state, start in zip(states, parameters[count:], strict=True))
    return f"in_i {{ {inputs} }}\nu_i {{ {starts} }}\nF_i {{ {', '.join(map(_diffsl_term, rates))} }}"


def _diffsl_term(term: sympy.Expr) -> str:
    if term.is_Pow:
        product = "*".join([_diffsl_term(term.base)] * abs(int(term.exp)))
        return f"({product})" if term.exp > 0 else f"(1/({product}))"
    if term.args:
        return f"({(' + ' if term.is_Add else '*').join(map(_diffsl_term, term.args))})"
    return f"({float(term)})" if term.is_number else str(term)


def with_heyoka(problem: Problem, sets: Values) -> Methods:
    import heyoka

    if problem.stiff:
        return
    states = [heyoka.expression(name) for name in problem.initial]
    rates = problem.rates(np.array(states), None, *(heyoka.par[i] for i in range(len(problem.parameters))))
    starts, parameters = _columns(sets, problem.initial).T, _columns(sets, problem.parameters).T

    def prepare(width: int) -> Solve:
        grid = np.repeat(problem.times[:, None], width, axis=1)

        @cache
        def compiled(tolerance: float) -> Any:
            system = list(zip(states, rates, strict=True))
            return heyoka.taylor_adaptive_batch(
                system, starts[:, :width].copy(), tol=tolerance, fast_math=True
            )

        def solve(tolerance: float) -> Floats:
            integrator, blocks = compiled(tolerance), []
            for first in range(0, starts.shape[1], width):
                integrator.set_time(grid[0])
                integrator.state[:] = starts[:, first : first + width]
                integrator.pars[:] = parameters[:, first : first + width]
                blocks.append(integrator.propagate_grid(grid)[-1])
            return np.concatenate(blocks, axis=2).transpose(2, 0, 1)

        return solve

    # A batch wider than the one that it recommends spreads the cost of the Python loop.
    for width in (heyoka.recommended_simd_size(), 4 * heyoka.recommended_simd_size()):
        yield f"batch of {width}", prepare(width)


def _columns(sets: Values, names: Values) -> Floats:
    return np.column_stack([sets[name] for name in names])


SOLVERS = {
    "fitter": with_fitter,
    "odeint": with_odeint,
    "diffrax": with_diffrax,
    "pydiffsol": with_pydiffsol,
    "heyoka": with_heyoka,
}
