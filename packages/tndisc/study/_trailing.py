"""A warning for a circuit that keeps less of what the tensors learnt than circuits usually do."""

import math

from ._model import Model
from ._record import ShotData

# The tensors lead in F1 because they postselect, and a circuit must answer on every run. On the chains of
# docs/training.md that lead is up to 0.10 for the tuned recipe and 0.20 for the paper's; these leave a margin.
_USUAL_GAP = {"tuned": 0.17, "paper": 0.25}


def trailing_warnings(model: Model) -> list[str]:
    """A sentence if the circuit's F1 trails the tensors' by more than usual, and by more than shot noise explains."""
    record = model.record
    data, tensors, circuit = record.data, record.f1_tensor, record.f1_circuit
    if not isinstance(data, ShotData) or record.tomography or record.recipe is None or not tensors or circuit is None:
        return []
    shots = data.test_shots if record.scored_on == "test split" else data.train_shots
    usual, error = _USUAL_GAP[record.recipe], math.sqrt(circuit * (1 - circuit) / shots)
    if tensors - circuit <= usual + 2 * error:
        return []
    remedy = "--recipe tuned" if record.recipe == "paper" else "a larger --effort, --max-gates or --chi"
    return [
        f"The circuit trails the tensors: its F1 is {circuit:.3f} against their {tensors:.3f}, and the gap is usually "
        f"below {usual}. The shots hold more than the circuit reads: try {remedy}."
    ]
