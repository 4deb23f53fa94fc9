"""What a gate sequence does, under `jit`, `vmap` and `grad`: its matrix, and its action with noise.

Training spends most of its time here. So a gate is no matrix product but a mix of two rows, and the gradient undoes
the gates one by one instead of storing every partial product.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact, Int

from ._sequence import ROTATION_ANGLES, GateSequence

Matrix = Inexact[Array, "dim dim"]


class _Steps(NamedTuple):
    """One step for each rotation. It reorders the rows by `shuffle` (the CNOT before it, if any); then each row
    becomes `keep` times itself plus `mix` times its `partner`. Each such 2 × 2 mix is in SU(2)."""

    shuffle: Int[Array, "*steps dim"]
    partner: Int[Array, "*steps dim"]
    keep: Inexact[Array, "*steps dim"]
    mix: Inexact[Array, "*steps dim"]


def _steps(sequence: GateSequence) -> _Steps:
    n, size = sequence.n_qubits, ROTATION_ANGLES[sequence.gate_set]
    rows, pairs = jnp.arange(2**n, dtype=jnp.int32), jnp.asarray(sequence.pairs, jnp.int32)
    live = pairs[:, :1] != pairs[:, 1:]
    places = n - 1 - jnp.concatenate([rows[:n], pairs.reshape(-1)])[:, None]
    bits = rows >> places & 1
    controls, targets = slice(n, None, 2), slice(n + 1, None, 2)

    def phase(angle: Array, bit: Array) -> Array:
        return jnp.cos(angle) + 1j * (2 * bit - 1) * jnp.sin(angle)

    half = jnp.concatenate([sequence.first, (live * sequence.blocks[:, : 2 * size]).reshape(-1, size)]) / 2
    tilt = half[:, size // 2, None]
    keep, mix = jnp.broadcast_to(jnp.cos(tilt), bits.shape), jnp.sin(tilt) * (2 * bits - 1)
    if size == 3:
        keep, mix = keep * phase(half[:, 2:] + half[:, :1], bits), mix * phase(half[:, 2:] - half[:, :1], bits)
    flips = jnp.zeros_like(bits)
    if sequence.gate_set == "native":
        zz = phase(live * sequence.blocks[:, -1:] / 2, bits[controls] ^ bits[targets])
        keep, mix = keep.at[controls].multiply(zz), mix.at[controls].multiply(zz.conj())
    else:
        flips = flips.at[controls].set((bits[controls] & live) << places[targets])
    return _Steps(rows ^ flips, rows ^ 1 << places, keep, mix)


def _rows(array: Array, order: Int[Array, " dim"]) -> Array:
    return array.at[order].get(mode="promise_in_bounds", wrap_negative_indices=False, unique_indices=True)


def _apply(step: _Steps, matrix: Inexact[Array, "dim columns"]) -> Inexact[Array, "dim columns"]:
    matrix = _rows(matrix, step.shuffle)
    return step.keep[:, None] * matrix + step.mix[:, None] * _rows(matrix, step.partner)


@jax.custom_vjp
def _product(steps: _Steps) -> Matrix:
    identity = jnp.eye(steps.keep.shape[1], dtype=steps.keep.dtype)
    return jax.lax.scan(lambda matrix, step: (_apply(step, matrix), None), identity, steps)[0]


def _product_forward(steps: _Steps) -> tuple[Matrix, tuple[_Steps, Matrix]]:
    matrix = _product(steps)
    return matrix, (steps, matrix)


def _product_backward(saved: tuple[_Steps, Matrix], cotangent: Matrix) -> tuple[tuple]:
    def undo(carry: tuple[Matrix, Matrix], step: _Steps) -> tuple[tuple[Matrix, Matrix], tuple[Array, Array]]:
        matrix, cotangent = carry
        other, back = _rows(matrix, step.partner), _rows(step.mix, step.partner)[:, None]
        overlaps = jnp.sum(cotangent * matrix, axis=1), jnp.sum(cotangent * other, axis=1)
        matrix = step.keep.conj()[:, None] * matrix + back.conj() * other
        cotangent = step.keep[:, None] * cotangent + back * _rows(cotangent, step.partner)
        return (_rows(matrix, step.shuffle), _rows(cotangent, step.shuffle)), overlaps

    steps, matrix = saved
    same, cross = jax.lax.scan(undo, (matrix, cotangent), steps, reverse=True)[1]
    # The overlaps are with the rows after each step; SU(2) turns them into those with the rows before it.
    keep, mix = steps.keep.conj() * same - steps.mix * cross, steps.mix.conj() * same + steps.keep * cross
    return (_Steps(None, None, keep, mix),)  # type: ignore[arg-type]


_product.defvjp(_product_forward, _product_backward)


def unitary(sequence: GateSequence) -> Matrix:
    """The matrix of one sequence (`vmap` it over a stack), real for `ry-cnot`. Differentiate it in reverse mode."""
    return _product(_steps(sequence))


def evolve(
    sequence: GateSequence, operators: Inexact[ArrayLike, "dim dim batch"], infidelity: Float[ArrayLike, ""]
) -> Inexact[Array, "dim dim batch"]:
    """Operators after the sequence, when every two-qubit gate depolarises its pair with this average infidelity."""
    steps, n = _steps(sequence), sequence.n_qubits
    rows, pairs = jnp.arange(2**n), jnp.asarray(sequence.pairs)
    operators = jnp.asarray(operators, jnp.result_type(operators, steps.keep))

    def conjugate(state: Array, step: _Steps) -> tuple[Array, None]:
        matrix = _apply(step, jnp.eye(2**n))
        return jnp.einsum("ab,bcx,dc->adx", matrix, state, matrix.conj()), None

    def forget(state: Array, qubit: Array) -> Array:
        mask = 1 << n - 1 - qubit
        flip = jax.nn.one_hot(rows ^ mask, 2**n)
        diagonal = (rows[:, None] ^ rows) & mask == 0
        return diagonal[..., None] * (state + jnp.einsum("ab,bcx,dc->adx", flip, state, flip)) / 2

    def block(state: Array, inputs: tuple[_Steps, Array]) -> tuple[Array, None]:
        both, (control, target) = inputs
        state = jax.lax.scan(conjugate, state, both)[0]
        mixed = forget(forget(state, control), target)
        return state + (control != target) * infidelity * 4 / 3 * (mixed - state), None

    state = jax.lax.scan(conjugate, operators, jax.tree.map(lambda x: x[:n], steps))[0]
    blocks = jax.tree.map(lambda x: x[n:].reshape(-1, 2, 2**n), steps)
    return jax.lax.scan(jax.checkpoint(block), state, (blocks, pairs))[0]
