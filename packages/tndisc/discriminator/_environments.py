"""The error of a classifier as a quadratic form in the unitary of one site, with all the others held fixed.

    effect ─ U ─ state          The state of both bonds comes from the sites already read, on the right. The effect of
       │     │     │            a wrong answer comes from those still to be read, and from the readout.
       └── input ──┘

This is NumPy: the search that uses it edits circuits between one site and the next.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np
from jaxtyping import Inexact

from ._channels import PAULIS
from ._inputs import Examples
from ._losses import balanced
from ._pauli_mpo import PauliMPO

# A matrix on the model's bond, or on that and the site, for each input and each value of the input's bond.
Joint = Inexact[np.ndarray, "rows inner dim dim"]
Matrix = Inexact[np.ndarray, "dim dim"]
Form = Inexact[np.ndarray, "2 entries entries"]


class Environments:
    """The surroundings of each part, where the sites still to be read have these unitaries. Part L is the readout."""

    def __init__(self, unitaries: Inexact[np.ndarray, "sites+1 dim dim"], examples: Examples) -> None:
        mpo, chi = cast(PauliMPO, examples.inputs), unitaries.shape[-1] // 2
        sites, rows, inner = mpo.tensors.shape[:3]
        self._emitters = np.einsum("nrymx,mij->nrxijy", mpo.tensors, PAULIS / 2).reshape(sites, rows, -1, inner)
        self.reading_order = [*reversed(range(sites)), sites]
        self._left = mpo.left[..., None, None]
        self.start: Joint = np.asarray(mpo.right)[..., None, None] * np.diag(np.eye(chi)[0])

        labels = np.arange(2 * chi) % 2 ** (examples.n_classes - 1).bit_length()
        self._penalties = np.asarray(balanced(examples.weights)) @ (np.arange(examples.n_classes)[:, None] != labels)
        readout = unitaries[-1][:, ::2]
        effect, self._effects = (readout.conj().T * self._penalties[:, None] @ readout)[:, None] * self._left, []
        for unitary, emitter in zip(unitaries[:-1], self._emitters, strict=True):
            self._effects.append(effect)
            wide = (unitary.conj().T @ np.kron(effect, np.eye(2)) @ unitary).reshape(rows, inner, chi, 2, chi, 2)
            effect = (emitter.mT @ wide.transpose(0, 1, 5, 3, 2, 4).reshape(rows, -1, chi**2)).reshape(effect.shape)

    def entering(self, part: int, state: Joint) -> Joint:
        """What the part's unitary acts on: the bond with the next site, or with a qubit in |0> for the readout."""
        rows, inner, chi = state.shape[:3]
        if part == len(self._effects):
            return np.kron(np.sum(state * self._left, axis=1, keepdims=True), np.diag([1.0, 0.0]))
        wide = (self._emitters[part] @ state.reshape(rows, inner, -1)).reshape(rows, inner, 2, 2, chi, chi)
        return wide.transpose(0, 1, 4, 2, 5, 3).reshape(rows, inner, 2 * chi, 2 * chi)

    def form(self, part: int, entering: Joint) -> Form:
        """The form, as `compile.FormSolver` takes it."""
        chi = entering.shape[-1] // 2
        if part == len(self._effects):
            penalties = self._penalties.reshape(-1, chi, 2)
            return np.einsum("rao,ab,rij->oaibj", penalties, np.eye(chi), entering[:, 0]).reshape(2, 2 * chi**2, -1)
        products = self._effects[part].reshape(-1, chi**2).T @ entering.reshape(-1, 4 * chi**2)
        form = products.reshape(chi, chi, 2 * chi, 2 * chi).transpose(1, 2, 0, 3).reshape(2 * chi**2, -1)
        return np.stack([form, form])


def forms(unitaries: Inexact[np.ndarray, "sites+1 dim dim"], examples: Examples) -> Iterator[tuple[int, Form]]:
    """Each part and its form, in the order of reading, where all the other parts have these unitaries."""
    environments = Environments(unitaries, examples)
    state = environments.start
    for part in environments.reading_order:
        entering = environments.entering(part, state)
        yield part, environments.form(part, entering)
        state = leaving(entering, unitaries[part])


def leaving(entering: Joint, unitary: Matrix) -> Joint:
    """The state of the bonds after a site's unitary, with the site's qubit discarded."""
    after = unitary @ entering @ unitary.conj().T
    return after[..., ::2, ::2] + after[..., 1::2, 1::2]
