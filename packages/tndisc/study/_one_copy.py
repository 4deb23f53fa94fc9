"""An input circuit emits one copy of a state that breaks a symmetry, where exact contraction mixes them all."""

from collections.abc import Sequence

import numpy as np

from tndisc import imps
from tndisc.discriminator import probabilities

from ._model import Model
from ._sources import Sweep

# The shot noise of the default 100 runs.
_NOTICEABLE = 0.05


def one_copy_warnings(model: Model, sweep: Sweep, values: Sequence[float]) -> list[str]:
    """A sentence if the model answers the emitted copy otherwise than the mixture at any of these values."""
    gaps = {}
    for value, mixture in zip(values, sweep.windows(model.window, values), strict=True):
        state = sweep.ground_state(value).state
        if len(mixture.boundary) > state.chi:
            copy = imps.window(state, model.window)
            gaps[value] = float(np.abs(probabilities(model.gates, copy) - probabilities(model.gates, mixture)).max())
    if not (noticed := [value for value, gap in gaps.items() if gap > _NOTICEABLE]):
        return []
    where = f"At {noticed[0]:g}" if len(noticed) == 1 else f"From {noticed[0]:g} to {noticed[-1]:g}"
    return [
        f"{where} in {sweep.name} the ground state breaks a symmetry, and its circuit prepares only one of the copies. "
        f"The model's response to that copy differs by up to {max(gaps.values()):.2f} from that to their mixture."
    ]
