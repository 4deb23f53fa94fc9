"""An input circuit emits one copy of a state that breaks a symmetry, where exact contraction mixes them all."""

from collections.abc import Sequence

import numpy as np

from tndisc import imps
from tndisc.discriminator import window_probabilities

from ._model import Model
from ._sources import Sweep

# The shot noise of the default 100 runs.
_NOTICEABLE = 0.05


def one_copy_warnings(model: Model, sweep: Sweep, values: Sequence[float]) -> list[str]:
    """A sentence if the model answers the emitted copy otherwise than the mixture at any of these values."""
    mixtures = dict(zip(values, sweep.windows(model.window, values), strict=True))
    broken = [value for value in values if len(mixtures[value].boundary) > sweep.ground_state(value).state.chi]
    if not broken:
        return []
    copies = [imps.window(sweep.ground_state(value).state, model.window) for value in broken]
    [table] = window_probabilities([model.gates], copies + [mixtures[value] for value in broken])
    gaps = dict(zip(broken, np.abs(table[: len(broken)] - table[len(broken) :]).max(axis=1), strict=True))
    if not (noticed := [value for value, gap in gaps.items() if gap > _NOTICEABLE]):
        return []
    where = f"At {noticed[0]:g}" if len(noticed) == 1 else f"From {noticed[0]:g} to {noticed[-1]:g}"
    return [
        f"{where} in {sweep.name} the ground state breaks a symmetry, and its circuit prepares only one of the copies. "
        f"The model's response to that copy differs by up to {max(gaps.values()):.2f} from that to their mixture."
    ]
