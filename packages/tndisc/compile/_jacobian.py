"""The residual of a circuit and its analytic Jacobian, and steps along the same directions.

Everything is written in the circuit's input frame. Turning one rotation by δ about σ changes the circuit's matrix U to
U (1 + δ A), where A = P† (-iσ/2) P and P is the product of the gates before it. So one forward sweep gives the whole
Jacobian, and the residual is U† T - 1 on the columns where the target T is defined.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float, Inexact, Int

from ._draft import Draft
from ._sequence import GateSet

Gauge = Inexact[Any, "*batch chi chi"] | None

# A turn about Z commutes with the entangler and so belongs to the rotation before it: a block has fewer free angles
# than it has angles.
FREE_ANGLES: dict[str, int] = {"ry-cnot": 2, "u3-cnot": 4, "native": 5}

# -iσ/2 for σ = Y, X and Z. Y comes first because it is the only real one.
_GENERATORS = -0.5j * np.array([[[0, -1j], [1j, 0]], [[0, 1], [1, 0]], [[1, 0], [0, -1]]])


class Target(NamedTuple):
    """What one circuit must do: take the basis state `inputs[j]` to column j of `matrix`.

    Attributes:
        matrix: The isometry, padded with columns of zeros. A gauge W turns it into (W ⊗ 1) matrix.
        inputs: A permutation of the basis states.
        phases: Averages over each group of columns that shares one free phase; zero on the padding.
        repeats: Whether the columns are a bond too, so that the gauge also multiplies by W† from the right.
    """

    matrix: Inexact[np.ndarray, "*stack dim columns"]
    inputs: Int[np.ndarray, "*stack dim"]
    phases: Float[np.ndarray, "*stack columns columns"]
    repeats: Bool[np.ndarray, "*stack"]


def linearise(target: Target, draft: Draft, gauge: Gauge, gate_set: GateSet) -> Float[Array, "size entries"]:
    """As rows: the derivative by each angle, then by each direction of the gauge, and last the residual."""
    dim, columns = target.matrix.shape
    unitary, tangents = _sweep(draft, target.inputs, columns, gate_set)
    goal = jnp.asarray(target.matrix)[None]
    if gauge is not None:
        basis, identity = gauge_basis(gauge), jnp.eye(columns)
        goal = (gauge @ goal.reshape(columns, -1)).reshape(dim, columns)
        goal = goal @ jnp.where(target.repeats, gauge.conj().T, identity)
        moves = target.repeats * (goal @ basis) - (basis @ goal.reshape(columns, -1)).reshape(-1, dim, columns)
        goal = jnp.concatenate([moves, goal[None]])
    goal = unitary.conj().T @ goal
    # Free phases are no parameters: the best ones are known in closed form.
    diagonal = np.eye(dim, columns)
    overlap = target.phases @ (goal[-1] * diagonal).sum(0)
    goal = goal * jnp.where(overlap == 0, 1, jnp.sign(overlap).conj())
    rows = jnp.concatenate([tangents, goal[:-1], goal[-1:] - diagonal]) * target.phases.sum(0)
    if gate_set == "ry-cnot":
        return rows.reshape(len(rows), -1)
    # A free phase follows every step, so the part of a step that only turns that phase counts for nothing.
    imaginary = rows.imag - diagonal * ((rows.imag * diagonal).sum(1) @ target.phases)[:, None]
    return jnp.concatenate([rows.real, imaginary], axis=1).reshape(len(rows), -1)


def _sweep(
    draft: Draft, inputs: Int[Array | np.ndarray, "dim"], columns: int, gate_set: GateSet
) -> tuple[Inexact[Array, "dim dim"], Inexact[Array, "angles dim columns"]]:
    """The circuit's matrix with its columns in the order of `inputs`, and the first columns of each angle's A."""
    n_qubits = len(draft.first)
    index = np.arange(2**n_qubits)
    masks = 1 << (n_qubits - 1 - draft.pairs)
    used = masks[:, 0] != masks[:, 1]
    signs = jnp.where(index & masks[..., None], -1.0, 1.0)  # the eigenvalue of Z, by block, side and basis state
    flipped = index ^ masks[..., None]
    parity = signs[:, 0] * signs[:, 1]
    if gate_set == "native":
        entangler = jnp.cos(draft.zz / 2)[:, None] - 1j * jnp.sin(draft.zz / 2)[:, None] * parity
    else:
        entangler = jnp.where(signs.sum(1) < 0, -1.0, 1.0)
    entangler = jnp.where(used[:, None], entangler, 1)
    stay = jnp.where(signs > 0, draft.local[..., 0, :1], draft.local[..., 1, 1:])
    flip = jnp.where(signs > 0, draft.local[..., 0, 1:], draft.local[..., 1, :1])

    def block(matrix: Array, gates: tuple[Array, ...]) -> tuple[Array, Array]:
        entangler, stay, flip, flipped = gates
        matrix = entangled = entangler[:, None] * matrix
        for side in (0, 1):
            matrix = stay[side, :, None] * matrix + flip[side, :, None] * _rows(matrix, flipped[side])
        return matrix, entangled

    opening = functools.reduce(jnp.kron, draft.first)[:, inputs]
    unitary, prefixes = jax.lax.scan(block, opening, (entangler, stay, flip, flipped))

    # σ P for σ = Y, X and ZZ, as far as the gate set has them.
    swapped = jax.vmap(_rows)(prefixes[..., :columns], flipped)
    moved = [-0.5 * signs[..., None] * swapped]
    if gate_set != "ry-cnot":
        moved.append(-0.5j * swapped)
    if gate_set == "native":
        moved.append(-0.5j * (parity[..., None] * prefixes[..., :columns])[:, None])
    inner = jnp.einsum("bgik,bij->bgjk", jnp.concatenate(moved, axis=1), prefixes.conj()) * used[:, None, None, None]
    outer = jnp.asarray(_opening_generators(n_qubits, gate_set))[:, inputs[:, None], inputs[:columns]]
    return unitary, jnp.concatenate([outer, inner.reshape(-1, *outer.shape[1:])])


def _rows(matrix: Array, index: Array) -> Array:
    return matrix.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def turn_draft(draft: Draft, step: Float[Array, "angles"], gate_set: GateSet) -> Draft:
    """Take a step in the angles, in the order of `_sweep`."""
    generators = _generators(gate_set)

    def turned(rotations: Array, angles: Array) -> Array:
        change = np.eye(2) + (angles[..., None, None] * generators[: angles.shape[-1]]).sum(-3)
        change = change * jax.lax.rsqrt(1 + (angles**2).sum(-1) / 4)[..., None, None]
        return (rotations[..., None] * change[..., None, :, :]).sum(-2)

    split, axes = len(draft.first) * len(generators), len(generators[:2])
    blocks = step[split:].reshape(draft.length, -1)
    return draft._replace(
        first=turned(draft.first, step[:split].reshape(len(draft.first), -1)),
        local=turned(draft.local, blocks[:, : 2 * axes].reshape(-1, axes, 2).mT),
        zz=draft.zz + blocks[:, -1] if gate_set == "native" else draft.zz,
    )


def turn_gauge(gauge: Gauge, step: Float[Array, "directions"]) -> Gauge:
    """Take a step in the gauge, and make its rows orthonormal again."""
    if gauge is None:
        return None
    moved = gauge + jnp.tensordot(step, gauge_basis(gauge), 1) @ gauge
    return solve_triangular(jnp.linalg.cholesky(moved @ moved.conj().T, symmetrize_input=False), moved, lower=True)


def count_angles(drafts: Draft, gate_set: GateSet) -> int:
    return drafts.first.shape[-3] * len(_generators(gate_set)) + drafts.length * FREE_ANGLES[gate_set]


def _generators(gate_set: GateSet) -> Inexact[np.ndarray, "axes 2 2"]:
    return _GENERATORS[:1].real if gate_set == "ry-cnot" else _GENERATORS


def _opening_generators(n_qubits: int, gate_set: GateSet) -> Inexact[np.ndarray, "angles dim dim"]:
    return np.array(
        [
            np.kron(np.kron(np.eye(2**qubit), generator), np.eye(2 ** (n_qubits - 1 - qubit)))
            for qubit in range(n_qubits)
            for generator in _generators(gate_set)
        ]
    )


def gauge_basis(gauge: Gauge) -> Inexact[np.ndarray, "directions chi chi"]:
    """A basis of the anti-Hermitian matrices, which are real if the gauge is."""
    if gauge is None:
        return np.zeros((0, 0, 0))
    chi = len(gauge)
    units = np.eye(chi**2).reshape(chi, chi, chi, chi)
    basis = (units - units.swapaxes(0, 1))[np.triu_indices(chi, 1)]
    if jnp.iscomplexobj(gauge):
        basis = np.concatenate([basis, 1j * (units + units.swapaxes(0, 1))[np.triu_indices(chi)]])
    return basis / np.sqrt(chi)
