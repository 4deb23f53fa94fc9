"""The errors of a trapped-ion machine, in the terms in which Quantinuum publishes them."""

import dataclasses
import math
from collections.abc import Mapping
from types import MappingProxyType


@dataclasses.dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """Error rates. All but `readout` are average infidelities: p is a Pauli error with probability 3p/2 on one qubit
    and 5p/4 on two. Z rotations are changes of frame, and free of error.

    Attributes:
        one_qubit: Depolarises a qubit after each of its gates.
        two_qubit: Depolarises a pair after each of its gates, whatever the angle.
        readout: The probabilities that 0 reads as 1 and that 1 reads as 0. Published values include preparation.
        crosstalk: Depolarises every other qubit at each reset and each mid-circuit measurement.
        memory: Dephases a qubit in each layer of two-qubit gates that it takes part in or waits through.
        over_rotation: A coherent error: every rotation about X, Y or ZZ turns `1 + over_rotation` times too far.
            A CNOT has no angle, and stays as it is.
    """

    one_qubit: float = 0.0
    two_qubit: float = 0.0
    readout: tuple[float, float] = (0.0, 0.0)
    crosstalk: float = 0.0
    memory: float = 0.0
    over_rotation: float = 0.0

    def __post_init__(self) -> None:
        for name in ("one_qubit", "two_qubit", "crosstalk", "memory"):
            if not 0 <= getattr(self, name) <= 0.5:
                raise ValueError(f"`{name}` must be an infidelity from 0 to 0.5, not {getattr(self, name)}.")
        if not (isinstance(self.readout, tuple) and len(self.readout) == 2 and all(0 <= p <= 1 for p in self.readout)):
            raise ValueError(f"`readout` must be a tuple of two probabilities, not {self.readout}.")
        if not math.isfinite(self.over_rotation):
            raise ValueError(f"`over_rotation` must be a finite fraction such as 0.05, not {self.over_rotation}.")

    @property
    def block_infidelity(self) -> float:
        """One two-qubit infidelity for a whole block of a gate sequence, which is how training sees this noise.

        Beside its entangler, a block has a rotation and a layer of waiting on each of its two qubits. Each of those
        errors is converted to the pair's infidelity with the same probability of a Pauli error. Crosstalk is left out.
        """
        as_pair = (3 / 2) / (5 / 4)
        return self.two_qubit + 2 * as_pair * (self.one_qubit + self.memory)


# H1-2: the row of 2022-06-09 in notebooks/Emulator parameters.csv of CQCL/quantinuum-hardware-specifications.
# The others: OFFLINE_MACHINE_LIST of pytket-quantinuum 0.59, dated 2025-05-02, 2025-04-30 and 2025-08-28.
PUBLISHED_NOISE: Mapping[str, NoiseModel] = MappingProxyType(
    {
        name: NoiseModel(one_qubit=p1, two_qubit=p2, readout=readout, crosstalk=crosstalk, memory=memory)
        for name, p1, p2, readout, crosstalk, memory in [
            ("H1-2", 3.4e-5, 2.5e-3, (1.8e-3, 4.6e-3), 5.2e-5, 3.4e-4),
            ("H1-1", 1.8e-5, 9.73e-4, (1.22e-3, 3.43e-3), 4.1e-5, 2.22e-4),
            ("H2-1", 1.89e-5, 1.05e-3, (6e-4, 1.39e-3), 6.65e-6, 2.03e-4),
            ("H2-2", 2.8e-5, 8.3e-4, (6.7e-4, 1.2e-3), 2.2e-5, 1.2e-4),
        ]
    }
)
