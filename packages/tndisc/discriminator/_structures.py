"""Circuits of a fixed structure, which take the place of the compiler's search under `jit` and `vmap`."""

import dataclasses
import itertools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc.compile import ClassifierGates, GateSequence, GateSet, identity, unitary
from tndisc.manifold import Euclidean, Solution, minimize, require_x64

from ._tensors import Tensors, check_bond_dimension


def layered_gates(
    key: PRNGKeyArray,
    window: int,
    chi: int,
    *,
    depth: int = 2,
    burn_in: int | None = None,
    n_classes: int = 2,
    gate_set: GateSet = "ry-cnot",
) -> ClassifierGates:
    """An untrained classifier with random angles, whose two-qubit gates go through every ordered pair in turn.

    Args:
        window: The sites that it reads.
        depth: The two-qubit gates in each of U_G, U_D and U_C. To hold any real tensors takes 2 at χ = 2.
        burn_in: N_b; by default the window's length, as in the paper. With 0 there is no U_R and no U_G.
    """
    check_bond_dimension(chi, n_classes)
    burn_in = window if burn_in is None else burn_in
    for name, value, least in (("window", window, 2), ("depth", depth, 1), ("burn_in", burn_in, 0)):
        require_count(name, value, least)

    def part(index: int, qubits: int, *stack: int) -> GateSequence:
        ordered = sorted(itertools.permutations(range(qubits), 2), key=lambda pair: pair[0] > pair[1])
        pairs = np.array(list(itertools.islice(itertools.cycle(ordered), depth)), np.int32).reshape(-1, 2)
        blank, keys = identity(qubits, gate_set), jax.random.split(jax.random.fold_in(key, index))
        shapes = (*stack, *blank.first.shape), (*stack, len(pairs), blank.blocks.shape[1])
        first, blocks = (
            jax.random.uniform(k, s, minval=-np.pi, maxval=np.pi) for k, s in zip(keys, shapes, strict=True)
        )
        return GateSequence(np.broadcast_to(pairs, (*stack, *pairs.shape)), first, blocks, gate_set)

    qubits = chi.bit_length()
    boundary, prior = (part(0, qubits - 1), part(1, qubits)) if burn_in else (None, None)
    return ClassifierGates(boundary, prior, part(2, qubits, window), part(3, qubits), burn_in, n_classes)


def _distance(gates: ClassifierGates, tensors: Tensors) -> Float[Array, ""]:
    """The squared distance of each tensor from its block of the gates' unitary, summed; `gates` has a single U_D."""
    chi, classes = tensors.C.shape
    differences = [
        unitary(gates.sites).reshape(chi, 2, chi, 2)[:, 0].transpose(0, 2, 1) - tensors.D,
        unitary(gates.readout)[:classes, ::2].T - tensors.C,
    ]
    if gates.boundary is not None:
        differences.append(unitary(gates.boundary)[:, 0] - tensors.R)
    if gates.prior is not None:
        differences.append(unitary(gates.prior)[:, ::2].reshape(chi, 2, chi) - tensors.G)
    return jnp.stack([jnp.vdot(each, each).real for each in differences]).sum()


@jax.jit
def fit_gates(tensors: Tensors, structure: ClassifierGates, *, steps: int = 200) -> Solution:
    """Compile the tensors to a given structure, such as that of `layered_gates`. Works under `jit` and `vmap`.

    The fit starts from the structure's own angles, and every site gets the gates of site 0.

    Returns:
        A solution whose `point` is the `ClassifierGates`, ready for `tune_angles`. Its `value` is their squared
        distance from the tensors, which stays above zero if the structure is too short or the minimum is a local one.
    """
    require_x64()
    if (expected := (2**structure.bond_qubits, structure.n_classes)) != tensors.C.shape:
        raise ValueError(f"The structure has (χ, classes) = {expected}, but the tensors have {tensors.C.shape}.")
    one_site = dataclasses.replace(structure, sites=jax.tree.map(lambda x: x[0], structure.sites))
    angles, pairs = eqx.partition(one_site, eqx.is_inexact_array)
    found = minimize(lambda x: _distance(eqx.combine(x, pairs), tensors), angles, Euclidean(), max_steps=steps)
    gates = eqx.combine(found.point, pairs)
    sites = jax.tree.map(lambda x: jnp.broadcast_to(x, (structure.window, *x.shape)), gates.sites)
    return dataclasses.replace(found, point=dataclasses.replace(gates, sites=sites))
