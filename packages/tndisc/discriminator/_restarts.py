"""Algorithms 1 and 2 as `train` runs them: from many starts, since both costs have local minima.

These draw their starts on the host, which spares a compilation. `train_tensors` and `tune_angles` can be traced.
"""

import functools
from collections.abc import Callable, Sequence

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from tndisc._common.threads import locked_cache
from tndisc._common.tracing import host_generator, require_x64
from tndisc.compile import ClassifierGates
from tndisc.manifold import Solution

from ._batching import batch_map
from ._gates import Noise
from ._inputs import Examples, short_states
from ._optimizers import Optimizer
from ._tensors import JOINT_STEPS, Tensors, algorithm_1, check_bond_dimension, refine_tensors
from ._tuning import tune_angles

_FIRST_RUNG = 6  # the sites of a long window of states on which the restarts run
_NOISY_STEPS = 100  # noise moves the minimum little, and each step with it is slow


def _restarts(chi: int, effort: float) -> int:
    """Small bonds have more local minima, and are cheaper to restart."""
    return max(2, round({2: 24, 4: 12}.get(chi, 4) * effort))


@locked_cache
def _with(function: Callable[..., Solution], **static: object) -> Callable[..., Solution]:
    """The same object for the same arguments, so that `batch_map` compiles it once."""
    return functools.partial(function, **static)


def tensors_from_restarts(
    ladders: Sequence[Sequence[Examples]],
    chi: int,
    keys: Sequence[PRNGKeyArray],
    *,
    effort: float = 1.0,
    optimizer: Optimizer = "lbfgs",
) -> list[Tensors]:
    """Algorithm 1 on each of several data sets. Those of one shape run as one `vmap`.

    Args:
        ladders: For each data set its examples, after any smaller samples of them with shorter windows. The restarts
            run on the first rung, and the best tensors then climb the rest. Long windows of states get a short rung.
        effort: Scales the number of restarts: 24, 12 and 4 at χ = 2, 4 and above.
    """
    require_x64()
    ladders, calls = [[*short_states(ladder[0], _FIRST_RUNG), *ladder] for ladder in ladders], []
    for (first, *_), key in zip(ladders, keys, strict=True):
        check_bond_dimension(chi, first.n_classes)
        real, imaginary = host_generator(key).normal(size=(2, _restarts(chi, effort), 4, 2 * chi, chi))
        calls.append((real if first.is_real else real + 1j * imaginary, first, JOINT_STEPS))
    burn_in = max(ladder[-1].window for ladder in ladders)
    found = batch_map(_with(algorithm_1, burn_in=burn_in, sweeps=1, optimizer=optimizer), calls)

    def climb(tensors: Tensors, examples: Examples) -> Tensors:
        return refine_tensors(tensors, examples, optimizer=optimizer).point

    return [functools.reduce(climb, ladder[1:], best.point) for best, ladder in zip(found, ladders, strict=True)]


def tune_from_restarts(
    gates: ClassifierGates,
    examples: Examples,
    key: PRNGKeyArray,
    *,
    effort: float = 1.0,
    noise: Noise | None = None,
    optimizer: Optimizer = "lbfgs",
) -> list[Solution]:
    """Algorithm 2 from the given angles, and from others about a radian off them.

    Args:
        effort: Scales the number of starts: 24, 12 and 4 at χ = 2, 4 and above.
        noise: Go on to tune the best result with these errors.

    Returns:
        The solution from each start, the best first.
    """
    rng = host_generator(key)

    def shaken() -> ClassifierGates:
        return jax.tree.map(lambda x: x + rng.normal(size=x.shape) if eqx.is_inexact_array(x) else x, gates)

    starts = [gates] + [shaken() for _ in range(_restarts(2**gates.bond_qubits, effort) - 1)]
    solutions = batch_map(_with(tune_angles, optimizer=optimizer), [(start, examples) for start in starts])
    best, *others = sorted(solutions, key=lambda solution: float(np.nan_to_num(solution.value, nan=np.inf)))
    if noise is not None:
        best = tune_angles(best.point, examples, noise=noise, steps=_NOISY_STEPS, optimizer=optimizer)
    return [best, *others]
