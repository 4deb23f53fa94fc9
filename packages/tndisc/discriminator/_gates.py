"""The compiled model as channels: with or without postselection, with or without a device's noise."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact

from tndisc._common.tracing import inlined
from tndisc.compile import ClassifierGates, GateSequence, evolve, unitary

from ._channels import Channels, as_real_map, as_vector, burn_in_state, paulis, site_map


class Noise(NamedTuple):
    """The errors that decide a classifier's accuracy on trapped ions, as training and `probabilities` take them.

    These two numbers can be traced and differentiated. `circuits.NoiseModel` is the fuller description that a simulator
    runs, with one-qubit, memory and coherent errors; its `block_infidelity` and `readout` make a `Noise`.

    Attributes:
        two_qubit: The average infidelity of a two-qubit gate, taken as depolarising.
        readout: The probabilities of misreading a 0, and a 1.
    """

    two_qubit: float
    readout: tuple[float, float] = (0.0, 0.0)


def _unitaries(gates: ClassifierGates) -> Inexact[Array, "parts dim dim"]:
    """U_D of each site, then U_C, then U_R and U_G where there are any, all on n + 1 qubits and in one batch."""
    others = [part for part in (gates.readout, gates.boundary, gates.prior) if part is not None]
    parts = [gates.sites, *(jax.tree.map(lambda x: x[None], part) for part in others)]

    def joined(*arrays: Array) -> Array:
        longest = max(array.shape[1] for array in arrays)
        return jnp.concatenate([jnp.pad(array, [(0, 0), (0, longest - array.shape[1]), (0, 0)]) for array in arrays])

    return jax.vmap(unitary)(jax.tree.map(joined, *parts))


@inlined
def unitary_channels(
    unitaries: Inexact[Array, "parts dim dim"],
    n_classes: int,
    n_paulis: int,
    prior: Inexact[ArrayLike, "chi chi"] | None = None,
    postselect: bool = False,
) -> Channels:
    """The channels of U_D at each site and then U_C. Without a prior the bond starts in |0>."""
    chi, labels = unitaries.shape[-1] // 2, 2 ** (n_classes - 1).bit_length()
    kept = slice(1 if postselect else None)
    readers, readout = jnp.split(unitaries, [len(unitaries) - 1])
    kraus = readers.reshape(-1, chi, 2, chi, 2)[:, :, kept]
    sites = jax.vmap(site_map, (0, None))(kraus, n_paulis)
    outcomes = readout.reshape(-1, labels, chi, 2)[kept, :n_classes, :, 0]
    effects = jnp.sum(outcomes.conj()[..., None] * outcomes[..., None, :], axis=0)
    start = jnp.eye(chi**2)[0] if prior is None else as_vector(jnp.asarray(prior))
    return Channels(start, sites, as_vector(effects), postselect, kraus)


def gate_channels(gates: ClassifierGates, n_paulis: int, *, postselect: bool = False) -> Channels:
    """Fig. 3(d); or Fig. 3(b), which keeps only the runs where every discarded qubit after U_D and U_C reads 0."""
    chi = 2**gates.bond_qubits
    unitaries, preparing = jnp.split(_unitaries(gates), [gates.window + 1])
    boundary = np.eye(chi)[0] if gates.boundary is None else preparing[0, ::2, 0]
    if gates.prior is None:
        prior = jnp.outer(boundary, boundary.conj())
    else:
        prior = burn_in_state(boundary, preparing[-1, :, ::2].reshape(chi, 2, chi), gates.burn_in)
    return unitary_channels(unitaries, gates.n_classes, n_paulis, prior, postselect)


def noisy_channels(gates: ClassifierGates, n_paulis: int, noise: Noise) -> Channels:
    """Fig. 3(d), gate by gate on density matrices. It costs about χ² times as much as the noiseless form."""
    chi, labels = 2**gates.bond_qubits, 2**gates.label_qubits
    basis = np.einsum("ab,cd,mij->aicjbdm", np.eye(chi), np.eye(chi), paulis(n_paulis) / 2).reshape(
        2 * chi, 2 * chi, -1
    )

    def images(sequence: GateSequence) -> Array:
        return evolve(sequence, basis, noise.two_qubit).reshape(2 * chi, 2 * chi, chi, chi, n_paulis)

    def bond_map(sequence: GateSequence) -> Float[Array, "bond paulis bond"]:
        return as_real_map(jnp.einsum("apdpbcm->bcmad", images(sequence).reshape(chi, 2, chi, 2, chi, chi, -1)))

    def from_zero(maps: Array) -> Array:
        return maps[:, 0] + maps[:, 2]  # |0><0| = (I + Z) / 2

    state = jnp.zeros((chi, chi, 1)).at[0, 0].set(1)
    prior = as_vector((state if gates.boundary is None else evolve(gates.boundary, state, noise.two_qubit))[..., 0])
    if gates.prior is not None:
        prior = prior @ jnp.linalg.matrix_power(from_zero(bond_map(gates.prior)), gates.burn_in)

    outcomes = from_zero(as_real_map(jnp.einsum("aabcm->bcma", images(gates.readout))[..., None]))
    flip_0, flip_1 = noise.readout
    misread = jnp.ones((1, 1))
    for _ in range(gates.label_qubits):
        misread = jnp.kron(misread, jnp.array([[1 - flip_0, flip_1], [flip_0, 1 - flip_1]]))
    effects = misread @ outcomes.reshape(chi**2, -1, labels).sum(axis=1).T
    return Channels(prior, jax.vmap(bond_map)(gates.sites), effects[: gates.n_classes], False)


def channels_of(gates: ClassifierGates, n_paulis: int, noise: Noise | None) -> Channels:
    return gate_channels(gates, n_paulis) if noise is None else noisy_channels(gates, n_paulis, noise)
