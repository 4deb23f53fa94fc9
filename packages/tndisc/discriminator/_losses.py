"""Losses on class probabilities. Each is a pytree, so that changing its numbers is no new trace."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from tndisc._common.tracing import inlined

Table = Float[Array | np.ndarray, "rows classes"]

_FLOOR_STIFFNESS = 10.0


def _strongest_rival(probabilities: Table) -> Table:
    """For each class, the largest probability among the others."""
    if probabilities.shape[1] == 2:
        return probabilities[:, ::-1]
    return jnp.max(jnp.where(np.eye(probabilities.shape[1], dtype=bool), 0, probabilities[:, None, :]), axis=-1)


class HingeLoss(eqx.Module):
    """The paper's cost: the mean of max(ρ_rival - ρ_correct + λ, 0)^η, with λ the `margin` and η the `power`."""

    margin: Float[ArrayLike, ""] = 0.9
    power: float = eqx.field(static=True, default=2.0)

    @inlined
    def __call__(self, probabilities: Table, weights: Table) -> Float[Array, ""]:
        shortfall = jax.nn.relu(_strongest_rival(probabilities) - probabilities + self.margin)
        return jnp.sum(weights * shortfall**self.power) / jnp.sum(weights)


class VoteLoss(eqx.Module):
    """How often the majority of `runs` runs is wrong, in the normal approximation, with every class counted equally.

    Attributes:
        runs: The number of runs that vote. Fewer make a smoother loss, so training raises it in steps.
        single_run: The weight of an added cost on each run's own error. A vote is as good as won at a probability
            of 0.7, and this keeps pushing the inputs that can go further.
        floor: The single-run accuracy that a shot should reach if it is a large part of its class. Such shots are
            what the phase's ground state mostly looks like, so this protects the accuracy on the state itself.
    """

    runs: Float[ArrayLike, ""] = 101.0
    single_run: Float[ArrayLike, ""] = 0.0
    floor: Float[ArrayLike, ""] = 0.0

    def errors(self, probabilities: Table, weights: Table) -> Table:
        """The loss of each input, were it of each class."""
        lead, share_of_class = probabilities - _strongest_rival(probabilities), balanced(weights) * weights.shape[1]
        return self._errors(probabilities, lead, share_of_class)

    def _errors(
        self, probability: Array | np.ndarray, lead: Array | np.ndarray, share_of_class: Array | np.ndarray
    ) -> Array:
        lost_vote = (1 - jax.lax.erf(lead * jnp.sqrt(self.runs / 2))) / 2
        shortfall = _FLOOR_STIFFNESS * share_of_class * jnp.maximum(self.floor - probability, 0) ** 2
        return lost_vote + self.single_run * (1 - probability) + shortfall

    @inlined
    def __call__(self, probabilities: Table, weights: Table) -> Float[Array, ""]:
        # A class at a time, since XLA vectorises only along the last axis.
        shares, total = balanced(weights), 0
        columns = jnp.unstack(probabilities, axis=1)
        rivals = columns[::-1] if len(columns) == 2 else _strongest_rival(probabilities).T
        for own, rival, share in zip(columns, rivals, shares.T, strict=True):
            total += share * self._errors(own, own - rival, share * shares.shape[1])
        return jnp.sum(total)


class RunLoss(eqx.Module):
    """The chance that one run is wrong, with every class counted equally."""

    def __call__(self, probabilities: Table, weights: Table) -> Float[Array, ""]:
        return (balanced(weights) * (1 - probabilities)).sum()  # type: ignore[return-value]


def balanced(weights: Table) -> Table:
    """Weights that sum to one, with an equal share for every class."""
    return weights / weights.sum(axis=0).clip(1e-300) / weights.shape[1]


Loss = HingeLoss | VoteLoss | RunLoss
