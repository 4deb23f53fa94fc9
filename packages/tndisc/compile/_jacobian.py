"""The residual of a circuit and its analytic Jacobian, and steps along the same directions.

Everything is written in the circuit's input frame, as `_products` explains. There the residual of a circuit U is
U† T - 1, on the columns where the target T is defined, and turning a rotation by δ adds -δ P† (-iσ/2) P to it.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float, Inexact, Int

from ._draft import Draft
from ._products import Matrix, as_blocks, generators, qubit_generators, sweep, take_rows
from ._sequence import GateSet

Gauge = Inexact[Any, "*batch chi chi"] | None
Columns = Inexact[Array, "*directions dim columns"]

# A turn about Z commutes with the entangler and so belongs to the rotation before it: a block has fewer free angles
# than it has angles.
FREE_ANGLES: dict[str, int] = {"ry-cnot": 2, "u3-cnot": 4, "native": 5}
_BLOCK_AXES = 2  # so a block's rotations turn about Y and X at most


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
    """The Jacobian J and the residual r, as rows: one for each angle, one for each direction of the gauge, and r.

    A step δ leaves the residual r - δ J.
    """
    identity = np.eye(*target.matrix.shape)
    unitary, by_angle = _angle_derivatives(draft, target.inputs, identity.shape[1], gate_set)
    in_input_frame = unitary.conj().T @ _gauged_with_derivatives(target, gauge)
    # Free phases are no parameters: the best ones are known in closed form.
    overlap = target.phases @ (in_input_frame[-1] * identity).sum(0)
    aligned = in_input_frame * jnp.where(overlap == 0, 1, jnp.sign(overlap).conj())
    by_gauge, residual = aligned[:-1], aligned[-1:] - identity
    rows = jnp.concatenate([by_angle, by_gauge, residual]) * target.phases.sum(0)  # which zeroes the padding
    return rows.reshape(len(rows), -1) if gate_set == "ry-cnot" else _as_real_rows(rows, target.phases)


def _gauged_with_derivatives(target: Target, gauge: Gauge) -> Columns:
    """Minus the target's derivative along each direction of the gauge, and last the target itself in that gauge."""
    if gauge is None:
        return jnp.asarray(target.matrix)[None]
    (dim, chi), basis = target.matrix.shape, gauge_basis(gauge)

    def from_left(bond_matrices: Any, matrix: Any) -> Array:
        return (bond_matrices @ matrix.reshape(chi, -1)).reshape(*bond_matrices.shape[:-2], dim, chi)

    gauged = from_left(gauge, target.matrix) @ jnp.where(target.repeats, gauge.conj().T, jnp.eye(chi))
    return jnp.concatenate([target.repeats * (gauged @ basis) - from_left(basis, gauged), gauged[None]])


def _as_real_rows(rows: Columns, phases: Float[np.ndarray, "columns columns"]) -> Float[Array, "size entries"]:
    """A free phase follows every step, so the part of a step that only turns that phase counts for nothing."""
    identity = np.eye(rows.shape[1], rows.shape[2])
    along_phase = identity * ((rows.imag * identity).sum(1) @ phases)[:, None]
    return jnp.concatenate([rows.real, rows.imag - along_phase], axis=1).reshape(len(rows), -1)


def _angle_derivatives(
    draft: Draft, inputs: Int[Array | np.ndarray, " dim"], columns: int, gate_set: GateSet
) -> tuple[Matrix, Columns]:
    """The circuit's matrix with its columns in the order of `inputs`, and the first columns of each P† (-iσ/2) P."""
    n_qubits, live = len(draft.first), draft.pairs[:, 0] != draft.pairs[:, 1]
    blocks = as_blocks(n_qubits, draft.pairs, draft.local[..., 0], "zz" if gate_set == "native" else "cz", draft.zz)
    unitary, products = sweep(functools.reduce(jnp.kron, draft.first)[:, inputs], blocks)

    # -iσ/2 P for σ = Y and X on either qubit, and for ZZ, as far as the gate set has them.
    leading = products[..., :columns]
    flipped = jax.vmap(take_rows)(leading, blocks.partner)
    turned = [-0.5 * blocks.signs[..., None] * flipped]
    if gate_set != "ry-cnot":
        turned.append(-0.5j * flipped)
    if gate_set == "native":
        turned.append(-0.5j * blocks.signs.prod(axis=1, keepdims=True)[..., None] * leading[:, None])
    of_blocks = jnp.einsum("bgik,bij->bgjk", jnp.concatenate(turned, axis=1), products.conj())
    of_opening = jnp.asarray(qubit_generators(n_qubits, gate_set))[..., inputs[:, None], inputs[:columns]]
    both = of_opening, of_blocks * live[:, None, None, None]
    return unitary, jnp.concatenate([each.reshape(-1, len(inputs), columns) for each in both])


def turn_draft(draft: Draft, step: Float[Array, " angles"], gate_set: GateSet) -> Draft:
    """Take a step in the angles, in the order of the Jacobian's rows."""
    axes = generators(gate_set)

    def turned(rotations: Array, angles: Array) -> Array:
        # 1 + Σ angle (-iσ/2) is a multiple of a rotation, so scaling it is all that keeps it unitary.
        change = np.eye(2) + (angles[..., None, None] * axes[: angles.shape[-1]]).sum(-3)
        change = change * jax.lax.rsqrt(1 + (angles**2).sum(-1) / 4)[..., None, None]
        return (rotations[..., None] * change[..., None, :, :]).sum(-2)

    of_opening, of_blocks = jnp.split(step, [len(draft.first) * len(axes)])
    by_block, block_axes = of_blocks.reshape(draft.length, -1), min(len(axes), _BLOCK_AXES)
    return draft._replace(
        first=turned(draft.first, of_opening.reshape(len(draft.first), -1)),
        local=turned(draft.local, by_block[:, : 2 * block_axes].reshape(-1, block_axes, 2).mT),
        zz=draft.zz + by_block[:, -1] if gate_set == "native" else draft.zz,
    )


def turn_gauge(gauge: Gauge, step: Float[Array, " directions"]) -> Gauge:
    """Take a step in the gauge, and make its rows orthonormal again."""
    if gauge is None:
        return None
    moved = gauge + jnp.tensordot(step, gauge_basis(gauge), 1) @ gauge
    return solve_triangular(jnp.linalg.cholesky(moved @ moved.conj().T, symmetrize_input=False), moved, lower=True)


def count_angles(drafts: Draft, gate_set: GateSet) -> int:
    return drafts.first.shape[-3] * len(generators(gate_set)) + drafts.length * FREE_ANGLES[gate_set]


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
