"""What a gate sequence does, under any JAX transformation: its matrix, and its action with noise."""

import functools
from typing import Literal

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact

from tndisc._common.tracing import inlined

from ._products import Blocks, Matrix, apply_block, as_blocks, qubit_generators, sweep
from ._sequence import ROTATION_ANGLES, GateSequence


def _rotation_angles(sequence: GateSequence) -> Float[Array, "rotations angles"]:
    """The angles of the opening rotations, then those of each block's control and target."""
    size = ROTATION_ANGLES[sequence.gate_set]
    return jnp.concatenate([sequence.first, sequence.blocks[:, : 2 * size].reshape(-1, size)])


def _first_columns(angles: Float[Array, "rotations angles"]) -> Inexact[Array, "rotations 2"]:
    """The first column of Ry(a), or of Rz(c) Ry(b) Rz(a). In SU(2) it fixes the second."""
    half = angles / 2
    tilt = half[:, half.shape[1] // 2]
    top, bottom = jnp.cos(tilt), jnp.sin(tilt)
    if half.shape[1] == 3:
        total, difference = half[:, 2] + half[:, 0], half[:, 2] - half[:, 0]
        top *= jax.lax.complex(jnp.cos(total), -jnp.sin(total))
        bottom *= jax.lax.complex(jnp.cos(difference), jnp.sin(difference))
    return jnp.stack([top, bottom], axis=-1)


@inlined
def _layers(sequence: GateSequence) -> tuple[Matrix, Blocks]:
    """The matrix of the opening rotations, and the blocks after it."""
    n, columns = sequence.n_qubits, _first_columns(_rotation_angles(sequence))
    top, bottom = columns[:n].T
    first = jnp.stack([top, -bottom.conj(), bottom, top.conj()], axis=-1).reshape(n, 2, 2)
    entangler: Literal["zz", "cx"] = "zz" if sequence.gate_set == "native" else "cx"
    blocks = as_blocks(n, sequence.pairs, columns[n:].reshape(-1, 2, 2), entangler, jnp.asarray(sequence.blocks[:, -1]))
    return functools.reduce(jnp.kron, first), blocks


def _turns(angles: Float[Array, "rotations angles"], change: Array) -> Float[Array, "rotations axes"]:
    """A change of Euler angles, as turns about Y, X and Z that act before each rotation."""
    if angles.shape[1] == 1:
        return change
    (a, b, _), (da, db, dc) = angles.T, change.T
    lean = jnp.sin(b) * dc
    turns = jnp.cos(a) * db + jnp.sin(a) * lean, jnp.sin(a) * db - jnp.cos(a) * lean, da + jnp.cos(b) * dc
    return jnp.stack(turns, axis=-1)


def _transposed(matrices: Array) -> Array:
    """A transpose that XLA must carry out, so that the gradient has plain matrix products: others are much slower."""
    return jax.lax.optimization_barrier(matrices.mT)


@jax.custom_jvp
def _unitary(sequence: GateSequence) -> Matrix:
    return sweep(*_layers(sequence))[0]


@_unitary.defjvp
def _unitary_derivative(primals: tuple[GateSequence], tangents: tuple[GateSequence]) -> tuple[Matrix, Matrix]:
    (sequence,), (change,) = primals, tangents
    opening, blocks = _layers(sequence)
    matrix, products = sweep(opening, blocks)
    return matrix, _tangent(sequence, change, blocks, matrix, products)


@inlined
def _tangent(
    sequence: GateSequence,
    change: GateSequence,
    blocks: Blocks,
    matrix: Matrix,
    products: Inexact[Array, "blocks dim dim"],
) -> Matrix:
    """U Σ P† A P, with A the generator of each block's change. Reverse mode then needs no second sweep."""
    n, pairs = sequence.n_qubits, jnp.asarray(sequence.pairs)
    live, table = pairs[:, 0] != pairs[:, 1], qubit_generators(n, sequence.gate_set)
    turns = _turns(_rotation_angles(sequence), _rotation_angles(change))
    sides = turns[n:].reshape(len(pairs), 2, 1, turns.shape[1])
    touched = (live[:, None, None] & (pairs[..., None] == jnp.arange(n)))[..., None]
    by_qubit = touched[:, 0] * sides[:, 0] + touched[:, 1] * sides[:, 1]
    moved = jnp.einsum("bij,bkj->bik", jnp.tensordot(by_qubit, table, 2), _transposed(products))
    if sequence.gate_set == "native":
        parity = blocks.signs[:, 0] * blocks.signs[:, 1]
        moved += (-0.5j * (live * change.blocks[:, -1])[:, None] * parity)[..., None] * products
    summed = jnp.einsum("ij,ik->jk", products.reshape(-1, 2**n).conj(), moved.reshape(-1, 2**n))
    return jnp.einsum("ji,jk->ik", _transposed(matrix), jnp.tensordot(turns[:n], table, 2) + summed)


def unitary(sequence: GateSequence) -> Matrix:
    """The matrix of one sequence (`vmap` it over a stack), real for `ry-cnot`. It has derivatives of every order."""
    return _unitary(sequence)


def evolve(
    sequence: GateSequence, operators: Inexact[ArrayLike, "dim dim batch"], infidelity: Float[ArrayLike, ""]
) -> Inexact[Array, "dim dim batch"]:
    """Operators after the sequence, when every two-qubit gate depolarises its pair with this average infidelity."""
    (opening, blocks), n = _layers(sequence), sequence.n_qubits
    rows, identity = jnp.arange(2**n), jnp.eye(2**n, dtype=opening.dtype)

    def conjugate(matrix: Array, state: ArrayLike) -> Array:
        return jnp.einsum("ab,bcx,dc->adx", matrix, state, matrix.conj())

    def forget(state: Array, qubit: Array) -> Array:
        mask = 1 << n - 1 - qubit
        diagonal = (rows[:, None] ^ rows) & mask == 0
        return diagonal[..., None] * (state + conjugate(jax.nn.one_hot(rows ^ mask, 2**n), state)) / 2

    def noisy_block(state: Array, gates: tuple[Blocks, Array]) -> tuple[Array, None]:
        block, (control, target) = gates
        state = conjugate(apply_block(identity, block)[0], state)
        mixed = forget(forget(state, control), target)
        return state + (control != target) * infidelity * 4 / 3 * (mixed - state), None

    start = conjugate(opening, operators)
    return jax.lax.scan(jax.checkpoint(noisy_block), start, (blocks, jnp.asarray(sequence.pairs)))[0]
