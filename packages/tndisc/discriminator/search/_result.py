"""What a search returns."""

import equinox as eqx

from tndisc.compile import ClassifierGates


class SearchResult(eqx.Module):
    """What a search found.

    Attributes:
        gates: The chosen classifier.
        loss: Its loss on all the examples.
        residual: The norm of that loss's gradient in the angles.
        converged: Whether the angles are at a minimum. No search can say so of the structure.
        rivals: The best circuits of other lines of descent, which show how much training runs vary. On a long window
            of states they are the next best circuits, which are mostly shorter.
        frontier: The best circuit found at each of several sizes, shortest first.
        dense_loss: For entangled states, the error of one run of the best unitaries found at this χ, with no budget.
    """

    gates: ClassifierGates
    loss: float
    residual: float
    converged: bool
    rivals: tuple[ClassifierGates, ...]
    frontier: tuple[ClassifierGates, ...]
    dense_loss: float | None = None
