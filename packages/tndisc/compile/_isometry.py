"""Compilation of one isometry."""

import numpy as np
from jax.typing import ArrayLike
from jaxtyping import PRNGKeyArray

from ._checks import Connectivity, PairErrors, as_numbers, check_determinant, check_isometry, count_qubits, pair_costs
from ._greedy import synthesise
from ._part import Compilation, Part
from ._search import Log, Search
from ._sequence import GateSet


def compile_isometry(
    target: ArrayLike,
    key: PRNGKeyArray,
    *,
    gate_set: GateSet = "ry-cnot",
    tolerance: float = 4e-4,
    connectivity: Connectivity | None = None,
    pair_errors: PairErrors | None = None,
    effort: float = 1.0,
    time_budget: float | None = None,
    progress: Log | None = None,
) -> Compilation:
    """Find a circuit with few two-qubit gates that takes |j>|0…0> to column j of `target`.

    With `ry-cnot` the circuit matches the target's sign too; with the other gate sets a global phase is left free.

    Args:
        target: A 2^n × 2^m matrix with orthonormal columns, or a state as a vector. The last n - m qubits start in 0.
        tolerance: The largest squared Frobenius distance from the target.
        connectivity: The pairs that may have a two-qubit gate, as (control, target); by default all.
        pair_errors: The error of a gate on each allowed pair, in either order. The search then lowers the sum of the
            errors, not the number of gates.
        effort: Scales how long the search looks for a shorter circuit before it gives up.
        time_budget: Seconds after which to return the best circuit so far. Without one, the key fixes the result.
        progress: Called with a line of text after each batch of candidates.
    """
    matrix = as_numbers("The target", target, gate_set)
    if matrix.ndim not in (1, 2):
        raise ValueError(f"The target must be a matrix or a vector, but has shape {matrix.shape}.")
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    rows, columns = matrix.shape
    n_qubits = count_qubits("The target's number of rows", rows)
    count_qubits("The target's number of columns", columns, smallest=1)
    check_isometry("The target", matrix)
    if gate_set == "ry-cnot":
        check_determinant(matrix)
    costs = pair_costs(n_qubits, connectivity, pair_errors)
    part = Part("U", matrix, np.arange(0, rows, rows // columns), costs, gate_set)
    search = Search([part], key, tolerance=tolerance, effort=effort, time_budget=time_budget, progress=progress)
    return search.finish(synthesise(search, 0, None), free_gauge=False)[0][0]
