"""How far an answer can be trusted: the error of the step, and controls that the problem leaves open."""

from collections.abc import Iterator

import numpy as np

from fitter.dynamics.control_grid import Grid, Path, cost_scale, to_times
from fitter.dynamics.control_search import in_a_row, lowest_hamiltonian, zigzags
from fitter.dynamics.control_sweep import RELAXATIONS, Outcome, proposal
from fitter.errors import listing
from fitter.schema.result import Notice

COST_ERROR = 1e-4
STATE_ERROR = 1e-3
CONTROL_ERROR = 0.01


def step_faults(grid: Grid, outcome: Outcome, idle: Path) -> list[str]:
    """What changes notably when the step is halved, in words. `idle` is the path without control."""
    middles = (grid.outputs[:-1] + grid.outputs[1:]) / 2
    fine, path = Grid(grid.problem, np.union1d(grid.outputs, middles)), outcome.path
    halved = fine.follow(fine.carry_over(grid, path.controls))
    if halved.cost == np.inf:
        return ["the model has no solution under these controls"]
    faults = []
    # A cost whose parts cancel, or that can be brought to zero, has no size of its own.
    allowed = COST_ERROR * max(abs(path.cost), 1e-2 * path.turnover, 1e-6 * min(idle.turnover, 1.0))
    least = halved.cost
    if outcome.converged:
        # One sweep shows what controls that can turn more sharply would gain.
        adjoint = fine.adjoint(halved)
        change = proposal(fine, halved, adjoint)
        if -(adjoint.gradient * change).sum() > 0.1 * allowed:
            least = min(least, fine.search(halved.controls, change, RELAXATIONS).min())
    error = max(abs(halved.cost - path.cost), abs(least - path.cost))
    if error > allowed:
        faults.append(f"the cost changes by {error:.2g}")
    pairs = {"": (path, halved)}
    if idle.cost < np.inf:
        pairs[" without control"] = (idle, fine.without_control())
    for case, (first, second) in pairs.items():
        states = first.states[grid.output_rows]
        moved = np.abs(states - second.states[fine.output_rows[::2]]).max(axis=0)
        sizes = np.abs(states).max(axis=0)
        shares = np.nan_to_num(moved / np.maximum(sizes, 1e-10 * sizes.max() + 1e-300), nan=1.0)
        if shares.max() > STATE_ERROR:
            name = grid.hamiltonian.states[int(shares.argmax())]
            faults.append(f"{name}{case} changes by {min(shares.max(), 1):.1%} of its largest value")
    return faults


def control_notices(grid: Grid, outcome: Outcome) -> Iterator[Notice]:
    """For controls that have converged."""
    hamiltonian, path = grid.hamiltonian, outcome.path
    margin = CONTROL_ERROR * grid.control_sizes(path)
    inside = (path.controls > grid.lower + margin) & (path.controls < grid.upper - margin)
    # What it would cost, over the whole horizon, to be off by the margin with H curved as it is at each time.
    penalty = to_times(outcome.adjoint.curvature) / grid.weights * grid.weights.sum() * margin**2
    flat = penalty <= 1e-9 * cost_scale(path, outcome.adjoint)
    unsettled = np.abs(proposal(grid, path, outcome.adjoint)) > margin
    loose = inside & flat & (unsettled | np.array(hamiltonian.linear, dtype=bool))
    for name, column in zip(hamiltonian.controls, loose.T, strict=True):
        # A jump from bound to bound passes through a value or two between them.
        times = grid.times[2:-2][in_a_row(column, 5)]
        if len(times):
            message = (
                f"At times between t = {times[0]:g} and {times[-1]:g}, {name} lies between its bounds "
                "while the Hamiltonian is flat in it. Either this is a singular arc, or the control makes "
                "almost no difference there. Other values cost nearly the same; a small term in "
                f"{name}^2 in the running cost would settle them."
            )
            yield Notice(code="singular_control", message=message)
    if (ragged := zigzags(grid, path, 8)).any():
        names = listing(np.array(hamiltonian.controls)[ragged])
        message = f"The values of {names} go up and down from step to step. Trust only their average there."
        yield Notice(code="chattering_control", message=f"{message} Try a shorter step, or a quadratic cost.")
    if not hamiltonian.quadratic and lowest_hamiltonian(grid, outcome)[1] > 1e-3 * path.turnover:
        message = (
            "At some times the Hamiltonian is lower at quite different values of the controls, so better "
            "controls exist. This happens when the cost is not convex in a control; the best one may then "
            "switch back and forth without end."
        )
        yield Notice(code="hamiltonian_not_least", message=message)
