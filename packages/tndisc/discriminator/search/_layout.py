"""How the search holds a classifier: one stack of gate sequences, its parts, and the sites that each part reads."""

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Int

from tndisc.compile import ClassifierGates, GateSequence, GateSet, identity, pad, stack, unitary

from .._channels import Channels
from .._gates import Noise, noisy_channels, unitary_channels

# U_D of each site, or of each site of one period, and then U_C. Each part's gates come before its padding.
Parts = GateSequence


class Layout(eqx.Module):
    """Site j of the window is read by part j % period. With `period == window` every site has a circuit of its own.

    Attributes:
        mixed_start: Start the bond maximally mixed, and not in |0>. On a piece of a longer window, that keeps a shared
            circuit from relying on a bond state that the sites before would have changed.
    """

    window: int = eqx.field(static=True)
    period: int = eqx.field(static=True)
    n_classes: int = eqx.field(static=True)
    mixed_start: bool = eqx.field(static=True, default=False)

    @property
    def uses(self) -> Int[np.ndarray, " parts"]:
        """How many times a run uses each part."""
        return np.append(np.bincount(np.arange(self.window) % self.period), 1)

    def as_gates(self, parts: Parts) -> ClassifierGates:
        sites = jax.tree.map(lambda x: x[np.arange(self.window) % self.period], parts)
        return ClassifierGates(None, None, sites, jax.tree.map(lambda x: x[-1], parts), 0, self.n_classes)

    def channels(self, parts: Parts, n_paulis: int, noise: Noise | None) -> Channels:
        if noise is not None:
            return noisy_channels(self.as_gates(parts), n_paulis, noise)
        chi = 2 ** (parts.n_qubits - 1)
        prior = np.eye(chi) / chi if self.mixed_start else None
        channels = unitary_channels(jax.vmap(unitary)(parts), self.n_classes, n_paulis, prior)
        return channels if self.period == self.window else channels.repeated(np.arange(self.window) % self.period)


def gate_counts(parts: Parts) -> Int[np.ndarray, " parts"]:
    pairs = np.asarray(parts.pairs)
    return (pairs[..., 0] != pairs[..., 1]).sum(axis=-1)


def idle_parts(count: int, n_qubits: int, slots: int, gate_set: GateSet) -> Parts:
    """Parts that do nothing, each with room for `slots` two-qubit gates."""
    return stack([pad(identity(n_qubits, gate_set), slots)] * count)


def parts_of(gates: ClassifierGates, slots: int) -> Parts:
    """The gates without their prior, with room for at least `slots` two-qubit gates in each part."""
    parts = stack([*gates.sites.unstack(), gates.readout])
    order = np.argsort(parts.pairs[..., :1] == parts.pairs[..., 1:], axis=1, kind="stable")
    order = order[:, : gate_counts(parts).max()]
    pairs, blocks = (np.take_along_axis(array, order, 1) for array in (parts.pairs, parts.blocks))
    return pad(GateSequence(pairs, parts.first, blocks, parts.gate_set), max(slots, pairs.shape[1]))


def widened(parts: Parts) -> Parts:
    """The same classifier with one more bond qubit, which is idle."""
    return GateSequence(parts.pairs + 1, np.pad(parts.first, [(0, 0), (1, 0), (0, 0)]), parts.blocks, parts.gate_set)


def placed(parts: Parts, first_site: int, window: int) -> Parts:
    """A classifier of a few sites as one of a longer window. The other sites are idle: the bond passes them by."""
    sites = len(parts.pairs) - 1

    def spread(array: np.ndarray) -> np.ndarray:
        return np.insert(array, [0] * first_site + [sites] * (window - first_site - sites), 0, axis=0)

    return jax.tree.map(spread, parts) if sites < window else parts
