"""Measurement settings: which shots may be compared with which."""

from dataclasses import replace

import numpy as np
from jaxtyping import Int64

from ._operations import group_rows
from ._table import Shots, basis_text

# A setting that mixes bases along the chain was chosen on purpose, and not drawn at random, if it has this share of
# the shots at some param, and this many.
_DELIBERATE_SHARE, _DELIBERATE_SHOTS = 0.15, 10


def settings(shots: Shots) -> tuple[tuple[str, ...], Int64[np.ndarray, " rows"]]:
    """The names of the measurement settings, such as `z` or `zxzx`, and each row's place among them.

    Settings that each hold few of the shots, as random bases do, count as one, named `random`.
    """
    first, setting = group_rows(replace(shots, labels=None, params=None), shots.bases)
    _, point = group_rows(replace(shots, labels=None), shots.bases[:, :0])
    _, pair = np.unique(point * len(first) + setting, return_inverse=True)
    together = np.bincount(pair, shots.counts)[pair]
    large = together >= np.maximum(_DELIBERATE_SHARE * np.bincount(point, shots.counts)[point], _DELIBERATE_SHOTS)
    deliberate = np.bincount(setting, large) > 0
    uniform = (shots.bases[first] == shots.bases[first, :1]).all(axis=1)
    if np.all(deliberate | uniform):  # otherwise a rare `z` is just one of the random draws
        deliberate |= uniform
    names = [basis_text(shots.bases[row]) for row in first[deliberate]]
    places = np.where(deliberate, np.cumsum(deliberate) - 1, len(names))
    return (*names, *["random"] * (not deliberate.all())), places[setting]
