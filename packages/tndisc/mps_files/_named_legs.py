"""Tensors whose legs have names and come in any order, as ITensor's and quimb's do."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ._state import Tensor


class NamedTensor(NamedTuple):
    array: np.ndarray
    legs: Sequence[Any]

    def fused(self, *groups: Sequence[Any]) -> np.ndarray:
        """The array with one axis for each group of legs. An empty group gives an axis of length 1."""
        axes = [[self.legs.index(leg) for leg in group] for group in groups]
        shape = [math.prod(self.array.shape[axis] for axis in group) for group in axes]
        return self.array.transpose([axis for group in axes for axis in group]).reshape(shape)


def open_chain(tensors: Sequence[NamedTensor]) -> list[Tensor]:
    """Each tensor as [left, spin, right]. A bond is a leg that neighbours share, and the spin is the leg left over."""
    chain: list[Tensor] = []
    left: list[Any] = []
    for site, tensor in enumerate(tensors):
        following = tensors[site + 1].legs if site + 1 < len(tensors) else ()
        right = [leg for leg in tensor.legs if leg in following and leg not in left]
        loose = [leg for leg in tensor.legs if leg not in left + right]
        if (count := sum(tensor.array.shape[tensor.legs.index(leg)] > 1 for leg in loose)) != 1:
            raise ValueError(
                f"site {site} has {count} legs that join no neighbour, where an MPS with open ends has one; "
                "operators and periodic MPS are not read"
            )
        chain.append(tensor.fused(left, loose, right))
        left = right
    return chain
