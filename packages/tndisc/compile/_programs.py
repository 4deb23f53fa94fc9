"""The two holographic programs, as gate sequences: one classifies a window of sites, one emits an infinite chain.

Both act on n bond qubits (0 to n - 1) and one physical qubit (n, the last), which is reset before each use.
"""

from typing import Any, Protocol

import equinox as eqx

from ._sequence import GateSequence


class ClassifierGates(eqx.Module):
    """The discriminator as gates: U_R, then U_G `burn_in` times, then U_D on sites L - 1 down to 0, then U_C.

    The class is the number that the last `label_qubits` qubits spell after U_C, the physical qubit being its least
    significant bit. A number that is no class (3, with three classes) is a run without an answer.

    Attributes:
        boundary: U_R, on the bond qubits; `None` leaves them in |0>.
        prior: U_G, with the physical qubit starting in |0>; `None` where there is no burn-in.
        sites: A stack of U_D, one a site, with the physical qubit holding that site.
        readout: U_C, with the physical qubit starting in |0>.
    """

    boundary: GateSequence | None
    prior: GateSequence | None
    sites: GateSequence
    readout: GateSequence
    burn_in: int = eqx.field(static=True, default=0)
    n_classes: int = eqx.field(static=True, default=2)

    @property
    def window(self) -> int:
        return self.sites.first.shape[-3]

    @property
    def bond_qubits(self) -> int:
        return self.sites.n_qubits - 1

    @property
    def label_qubits(self) -> int:
        return (self.n_classes - 1).bit_length()

    @property
    def two_qubit_gates(self) -> int:
        """The two-qubit gates in one run."""
        parts = [(self.boundary, 1), (self.prior, self.burn_in), (self.sites, 1), (self.readout, 1)]
        return sum(uses * part.two_qubit_gates for part, uses in parts if part is not None)


class HasGates(Protocol):
    """A trained model, such as `study.Model`."""

    @property
    def gates(self) -> ClassifierGates: ...


def gates_of(model: Any) -> Any:
    """A trained model's circuit. Gates and tensors stand for themselves."""
    return getattr(model, "gates", model)


class SourceGates(eqx.Module):
    """An infinite MPS as gates (the paper's U_R' and U_G'), which emit its sites from right to left.

    For a window of L sites, site j is emitted by `cell[j % len(cell)]`, for j = L + burn_in - 1 down to 0. The
    first `burn_in` of them, right of the window, are discarded.

    Attributes:
        boundary: U_R', on the bond qubits.
        cell: A stack of U_G', one for each site of the unit cell.
    """

    boundary: GateSequence
    cell: GateSequence
    burn_in: int = eqx.field(static=True)
