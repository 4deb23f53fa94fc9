"""How JAX multiplies out a circuit, and the generators of its rotations.

A gate is no matrix product but a mix of two rows. Derivatives are taken in the circuit's input frame: turning one
rotation by δ about σ changes the circuit's matrix U to U (1 + δ P† (-iσ/2) P), where P is the product of the gates
before that rotation. So one forward sweep, which keeps each P, gives the derivative by every angle.
"""

import functools
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact, Int

from tndisc._common.tracing import inlined

from ._sequence import GateSet

Matrix = Inexact[Array, "dim dim"]

# -iσ/2 for σ = Y, X and Z. Y comes first because it is the only real one.
_GENERATORS = -0.5j * np.array([[[0, -1j], [1j, 0]], [[0, 1], [1, 0]], [[1, 0], [0, -1]]])


class Blocks(NamedTuple):
    """An entangler and the two rotations after it, by what they do to each row of a matrix.

    Attributes:
        order: The row that a CNOT moves here; `None` for a diagonal entangler.
        phase: The factor of a ZZ gate; `None` for a CNOT.
        signs: The eigenvalue of Z on each of the two qubits.
        partner: The row that differs in that qubit.
        keep: After the rotation of that qubit, a row is `keep` times itself plus `mix` times its partner.
    """

    order: Int[Array, "*blocks dim"] | None
    phase: Inexact[Array, "*blocks dim"] | None
    signs: Float[Array, "*blocks 2 dim"]
    partner: Int[Array, "*blocks 2 dim"]
    keep: Inexact[Array, "*blocks 2 dim"]
    mix: Inexact[Array, "*blocks 2 dim"]


def as_blocks(
    n_qubits: int,
    pairs: Int[ArrayLike, "blocks 2"],
    columns: Inexact[Array, "blocks 2 2"],
    entangler: Literal["cx", "zz"],
    zz: Float[Array, " blocks"],
) -> Blocks:
    """Blocks from their qubits and their rotations in SU(2), each given by its first column. Padding does nothing."""
    rows = np.arange(2**n_qubits, dtype=np.int32)
    masks = (1 << (n_qubits - 1 - jnp.asarray(pairs, jnp.int32)))[..., None]
    live, is_set = masks[:, 0] != masks[:, 1], rows & masks != 0
    signs = jnp.where(is_set, -1.0, 1.0)
    top, bottom = jnp.where(live, columns[..., 0], 1)[..., None], jnp.where(live, columns[..., 1], 0)[..., None]
    keep, mix = jnp.where(is_set, top.conj(), top), jnp.where(is_set, bottom, -bottom.conj())
    order = phase = None
    if entangler == "cx":
        order = jnp.where(live & is_set[:, 0], rows ^ masks[:, 1], rows)
    else:
        half = jnp.where(live, zz[:, None] / 2, 0)
        phase = jnp.cos(half) - 1j * jnp.sin(half) * signs[:, 0] * signs[:, 1]
    return Blocks(order, phase, signs, jnp.asarray(rows ^ masks), keep, mix)


def take_rows(matrix: Array, order: Int[Array, "..."]) -> Array:
    return matrix.at[order].get(mode="promise_in_bounds", wrap_negative_indices=False)


@inlined
def apply_block(matrix: Matrix, block: Blocks) -> tuple[Matrix, Matrix]:
    """The matrix after one block, and after its entangler alone."""
    if block.order is not None:
        matrix = take_rows(matrix, block.order)
    if block.phase is not None:
        matrix = block.phase[:, None] * matrix
    entangled = matrix
    for side in 0, 1:
        matrix = block.keep[side, :, None] * matrix + block.mix[side, :, None] * take_rows(matrix, block.partner[side])
    return matrix, entangled


def sweep(opening: Matrix, blocks: Blocks) -> tuple[Matrix, Inexact[Array, "blocks dim dim"]]:
    """The product of all the blocks and `opening`, and the partial product up to each block's rotations."""
    return jax.lax.scan(apply_block, opening, blocks)


def generators(gate_set: GateSet) -> Inexact[np.ndarray, "axes 2 2"]:
    """-iσ/2 for each axis about which the gate set can turn a qubit: Y, or Y, X and Z."""
    return _GENERATORS[:1].real if gate_set == "ry-cnot" else _GENERATORS


@functools.cache
def qubit_generators(n_qubits: int, gate_set: GateSet) -> Inexact[np.ndarray, "qubits axes dim dim"]:
    """The `generators` of each qubit, as matrices on all of them."""
    return np.array(
        [
            [
                np.kron(np.kron(np.eye(2**qubit), each), np.eye(2 ** (n_qubits - 1 - qubit)))
                for each in generators(gate_set)
            ]
            for qubit in range(n_qubits)
        ]
    )
