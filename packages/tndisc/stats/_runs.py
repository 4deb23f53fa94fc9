"""From a device's runs to the points of a scan."""

import numpy as np
from jaxtyping import Float, Int

# How far a device may be expected to shift a probability of one half, and to change the contrast.
_OFFSET_PRIOR, _CONTRAST_PRIOR = 0.2, 0.5


def share_out(
    counts: Int[np.ndarray, "circuits labels"], asked: Int[np.ndarray, "points circuits"], rng: np.random.Generator
) -> Int[np.ndarray, "points labels"]:
    """Deal each circuit's results to the points that asked for it. Runs are alike, so any order of them will do."""
    dealt = np.zeros((len(asked), counts.shape[1]), int)
    for results, wanted in zip(counts, asked.T, strict=True):
        labels = np.repeat(np.arange(len(results)), results)
        points = rng.permutation(np.repeat(np.arange(len(wanted)), wanted))
        size = min(len(labels), len(points))
        np.add.at(dealt, (points[:size], rng.permutation(labels)[:size]), 1)
    return dealt


def through_noise(
    values: Float[np.ndarray, " values"],
    exact: Float[np.ndarray, " points"],
    measured: Float[np.ndarray, " points"],
    errors: Float[np.ndarray, " points"],
) -> Float[np.ndarray, " values"]:
    """What a device would have measured where the exact probabilities are `values`, at no further shot.

    Gate and readout errors shift a probability and shrink its contrast. Both are fitted to what the device did measure.
    """
    design = np.vstack([np.stack([np.ones_like(exact), exact - 0.5], axis=1), np.eye(2)])
    scale = np.concatenate([errors.clip(1e-6), [_OFFSET_PRIOR, _CONTRAST_PRIOR]])
    offset, contrast = np.linalg.lstsq(design / scale[:, None], np.append(measured - exact, [0, 0]) / scale)[0]
    return (values + offset + contrast * (values - 0.5)).clip(0, 1)
