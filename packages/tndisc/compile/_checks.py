"""Checks of what a caller hands to the compiler."""

from collections.abc import Iterable, Mapping

import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Inexact

from ._draft import Pair
from ._sequence import GateSet, check_gate_set

Connectivity = Iterable[Pair]
PairErrors = Mapping[Pair, float]

_ROUNDING = 1e-5  # loose enough for a matrix that was stored in 32-bit floats


def as_numbers(name: str, values: ArrayLike, gate_set: GateSet) -> Inexact[np.ndarray, "..."]:
    """A finite array in the arithmetic of the gate set."""
    check_gate_set(gate_set)
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, but its type is {array.dtype}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinite entries: check the step that made it.")
    if gate_set != "ry-cnot":
        return array.astype(complex)
    if np.abs(array.imag).max(initial=0) > 1e-12:
        raise ValueError(f"{name} is complex, and Ry and CNOT reach only real matrices: use u3-cnot or native gates.")
    return array.real.astype(float)


def count_qubits(name: str, size: int, *, smallest: int = 2) -> int:
    if size < smallest or size & (size - 1):
        raise ValueError(f"{name} is {size}, but qubits need a power of two: {smallest}, {2 * smallest}, and so on.")
    return size.bit_length() - 1


def check_shape(name: str, array: np.ndarray, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, but has shape {array.shape}.")


def check_isometry(name: str, matrix: Inexact[np.ndarray, "rows columns"]) -> None:
    rows, columns = matrix.shape
    if columns > rows:
        raise ValueError(f"{name} has more columns ({columns}) than rows ({rows}), so it is no isometry: transpose it.")
    error = np.abs(matrix.conj().T @ matrix - np.eye(columns)).max()
    if error > _ROUNDING:
        fix = "divide it by its norm" if columns == 1 else "orthonormalise its columns, for example by QR"
        raise ValueError(f"{name} is not an isometry (V†V differs from the identity by {error:.2g}): {fix}.")


def check_determinant(matrix: Inexact[np.ndarray, "rows columns"]) -> None:
    """A CNOT has determinant -1 on two qubits alone, and only a square target has no spare column to absorb a sign."""
    rows, columns = matrix.shape
    if rows == columns != 4 and np.linalg.det(matrix) < 0:
        raise ValueError(
            f"The target has determinant -1, and Ry and CNOT reach only +1 on a {rows} × {rows} matrix: "
            "negate one column, or use u3-cnot or native gates."
        )


def pair_costs(n_qubits: int, connectivity: Connectivity | None, pair_errors: PairErrors | None) -> dict[Pair, float]:
    """The allowed pairs as (control, target), each with the cost of one gate on it."""
    if connectivity is None:
        connectivity = [(a, b) for a in range(n_qubits) for b in range(a + 1, n_qubits)]
    pairs = list(
        {frozenset(pair): pair for pair in (_pair("connectivity", p, n_qubits) for p in connectivity)}.values()
    )
    check_connected("The qubits", n_qubits, pairs)
    if pair_errors is None:
        return dict.fromkeys(pairs, 1.0)
    errors = {_pair("pair_errors", pair, n_qubits): float(error) for pair, error in pair_errors.items()}
    if not all(0 <= error < np.inf for error in errors.values()):
        raise ValueError(f"Each entry of pair_errors must be finite and not negative, but they are {errors}.")
    costs = {}
    for pair in pairs:
        if pair not in errors and pair[::-1] not in errors:
            raise ValueError(f"pair_errors has no entry for {pair}: add one, or leave the pair out of connectivity.")
        costs[pair] = errors[pair] if pair in errors else errors[pair[::-1]]
    # A gate without error still costs a little, so that the shorter of two perfect circuits wins.
    scale = max(costs.values(), default=0) or 1
    return {pair: max(error / scale, 1e-4) for pair, error in costs.items()}


def check_connected(name: str, n_qubits: int, pairs: Iterable[Pair]) -> None:
    from scipy.sparse.csgraph import connected_components  # slow to load, and training has no need of it

    graph = np.zeros((n_qubits, n_qubits))
    for pair in pairs:
        graph[pair] = 1
    labels = connected_components(graph, directed=False)[1]
    if labels.any():
        raise ValueError(
            f"{name} are disconnected: no path of allowed pairs joins qubit 0 to qubit {np.argmax(labels > 0)}. "
            "Add a pair to connectivity."
        )


def _pair(name: str, pair: Pair, n_qubits: int) -> Pair:
    if np.shape(pair) != (2,) or pair[0] == pair[1] or not all(qubit in range(n_qubits) for qubit in pair):
        raise ValueError(f"{name} must name pairs of two different qubits from 0 to {n_qubits - 1}, but has {pair}.")
    return int(pair[0]), int(pair[1])
