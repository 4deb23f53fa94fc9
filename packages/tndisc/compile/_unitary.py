"""The matrix of a gate sequence, under `jit`, `vmap` and `grad`."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Inexact, Int

from ._sequence import ROTATION_ANGLES, GateSequence, GateSet


def rotations(angles: Float[Array, "*batch rotation_angles"]) -> Inexact[Array, "*batch 2 2"]:
    """Ry(a) for one angle, which is real; Rz(c) Ry(b) Rz(a) for three."""
    half = angles / 2
    tilt = half[..., half.shape[-1] // 2, None, None]
    ry = jnp.cos(tilt) * jnp.eye(2) + jnp.sin(tilt) * jnp.array([[0.0, -1.0], [1.0, 0.0]])
    if half.shape[-1] == 1:
        return ry
    sign = jnp.array([-1.0, 1.0])
    return ry * jnp.exp(1j * (half[..., 2, None, None] * sign[:, None] + half[..., 0, None, None] * sign))


def block_gates(angles: Float[Array, "blocks block_angles"], gate_set: GateSet) -> Inexact[Array, "blocks 4 4"]:
    """Each block on its own two qubits, the control being the more significant."""
    size = ROTATION_ANGLES[gate_set]
    local = rotations(angles[:, : 2 * size].reshape(-1, 2, size))
    both = (local[:, 0, :, None, :, None] * local[:, 1, None, :, None, :]).reshape(-1, 4, 4)
    if gate_set == "native":
        return both * jnp.exp(-0.5j * angles[:, -1, None, None] * jnp.array([1.0, -1.0, -1.0, 1.0]))
    return both[..., jnp.array([0, 1, 3, 2])]


def embed(gate: Inexact[Array, "4 4"], pair: Int[Array, "2"], n_qubits: int) -> Inexact[Array, "dim dim"]:
    """A two-qubit gate on the whole register; the identity for padding."""
    index = jnp.arange(2**n_qubits)
    control, target = n_qubits - 1 - pair
    select = jax.nn.one_hot(2 * (index >> control & 1) + (index >> target & 1), 4, dtype=gate.dtype)
    rest = index & ~(1 << control | 1 << target)
    full = jnp.where(rest[:, None] == rest, select @ gate @ select.T, 0)
    return jnp.where(control == target, jnp.eye(2**n_qubits), full)


def unitary(sequence: GateSequence) -> Inexact[Array, "dim dim"]:
    """The matrix of one sequence (`vmap` it over a stack). It is real for `ry-cnot`."""
    opening = functools.reduce(jnp.kron, rotations(jnp.asarray(sequence.first)))
    gates = block_gates(jnp.asarray(sequence.blocks), sequence.gate_set)
    matrices = jax.vmap(embed, (0, 0, None))(gates, sequence.pairs, sequence.n_qubits)
    return jax.lax.scan(lambda total, matrix: (matrix @ total, None), opening, matrices)[0]
