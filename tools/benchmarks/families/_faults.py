"""The faults of `development`."""

import numpy as np

from ._detectors import from_left, misread, progress, some_shots, some_sites
from ._samplers import alternating
from ._scans import CLEAN, Fault, Rng, by_name


def _one_site_in_twelve(bits: np.ndarray, rng: Rng) -> np.ndarray:
    return some_sites(bits, max(2, bits[0, 0, 0].size // 12), rng)


def _stuck_site(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return bits * ~some_sites(bits, 1, rng)


def _dead_sites(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """One site in twelve is never loaded, and reads 1."""
    return np.where(_one_site_in_twelve(bits, rng), 1, bits)


def _noisy_sites(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    rate = 0.3 * _one_site_in_twelve(bits, rng)
    return misread(bits, levels, rng, rate, rate)


def _uneven_readout(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return misread(bits, levels, rng, rng.uniform(0, 0.06, bits.shape[-2:]), rng.uniform(0, 0.16, bits.shape[-2:]))


def _trap(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """Particles are lost ever more often away from the centre: 30% of them at the farthest site."""
    radius = sum((places - places.mean()) ** 2 for places in np.indices(bits.shape[-2:]))
    return misread(bits, levels, rng, 0, 0.3 * radius / radius.max())


def _random_signs(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return (bits + rng.integers(levels, size=bits.shape[-2:], dtype=np.uint8)) % levels


def _drift(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return misread(bits, levels, rng, 0.01 + 0.02 * progress(bits), 0.02 + 0.06 * progress(bits))


def _error_step(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    rate = np.where(progress(bits) < rng.uniform(0.2, 0.8), 0.02, 0.05)
    return misread(bits, levels, rng, rate, rate)


def _readout(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return misread(bits, levels, rng, 0.01, 0.08)


def _crosstalk(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """A dark site takes its left neighbour's light 4% of the time."""
    return np.where((bits == 0) & (rng.random(bits.shape, np.float32) < 0.04), from_left(bits), bits)


def _site_dies(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    return bits * ~(some_sites(bits, 1, rng) & (progress(bits) > rng.uniform(0.2, 0.8)))


def _blank_shots(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """In 1% of the shots nothing was loaded."""
    return bits * ~some_shots(bits, 0.01, rng)


def _scattered_error(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    p01, p10 = (rng.uniform(low, high, (*bits.shape[:2], 1, 1, 1)) for low, high in ((0.005, 0.015), (0.03, 0.06)))
    return misread(bits, levels, rng, p01, p10)


def _dim_half(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """The camera is dimmer on the right, and the declared error is the mean."""
    return misread(bits, levels, rng, 0.02, np.where(np.arange(bits.shape[-1]) < bits.shape[-1] // 2, 0.02, 0.12))


def _stale_frames(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """A fifth of the shots repeat the one before."""
    shots = np.arange(bits.shape[2])
    return bits[:, :, np.maximum.accumulate(shots * (rng.random(len(shots)) > 0.2))]


def _flicker(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """The imaging light, and so the chance to miss a particle, differs from shot to shot."""
    return misread(bits, levels, rng, 0.01, rng.uniform(0, 0.1, (*bits.shape[:3], 1, 1)))


def _bad_run(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    rate = np.where(np.arange(len(bits)) == rng.integers(len(bits)), 0.08, 0.01).reshape(-1, 1, 1, 1, 1)
    return misread(bits, levels, rng, rate, rate)


def _swapped_channels(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    order = np.arange(bits[0, 0, 0].size)
    pair = rng.choice(order, 2, replace=False)
    order[pair] = pair[::-1]
    return bits.reshape(*bits.shape[:3], -1)[..., order].reshape(bits.shape)


def _slipped_frames(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """In 3% of the images the grid of sites is placed one column off, so that the first column is dark."""
    return np.where(some_shots(bits, 0.03, rng), from_left(bits), bits)


def _poor_reset(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """Each site keeps its outcome from the shot before 4% of the time."""
    lingers = rng.random(bits.shape, np.float32) < 0.04
    lingers[:, :, 0] = False
    return np.where(lingers, np.roll(bits, 1, axis=2), bits)


def _bursts(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """In 3% of the shots, the sites within 2.5 spacings of a random one are emptied."""
    squared = sum(
        (places - rng.integers(side, size=(*bits.shape[:3], 1, 1), dtype=np.int16)) ** 2
        for places, side in zip(np.indices(bits.shape[-2:], np.int16), bits.shape[-2:], strict=True)
    )
    return bits * ~(some_shots(bits, 0.03, rng) & (squared <= 2.5**2))


def _relocked(shape: tuple[int, int], rng: Rng) -> np.ndarray:
    """The control is locked anew partway through the scan, and comes back 0.4 of a step off."""
    later = np.linspace(0, 1, shape[0])[:, None] > rng.uniform(0.2, 0.8)
    return rng.choice([-0.4, 0.4]) * later * np.ones(shape)


def _error_by_basis(bits: np.ndarray, levels: int, rng: Rng) -> np.ndarray:
    """The first basis is read better than declared. Any other needs a pulse, and is read worse."""
    pulse = 0.035 * (np.arange(bits.shape[1]) > 0).reshape(-1, 1, 1, 1)
    return misread(bits, levels, rng, 0.005 + pulse, 0.03 + pulse)


FAULTS = by_name(
    CLEAN,
    Fault("stuck site", _stuck_site),
    Fault("dead sites", _dead_sites),
    Fault("noisy sites", _noisy_sites),
    Fault("uneven readout", _uneven_readout),
    Fault("trap", _trap),
    Fault("random signs", _random_signs),
    Fault("jitter", control=lambda shape, rng: rng.normal(0, 1 / 7, shape)),
    Fault("drift", _drift),
    Fault("error step", _error_step, abrupt=True),
    Fault("readout error", _readout),
    Fault("declared readout error", _readout, declared=(0.01, 0.08)),
    Fault("crosstalk", _crosstalk),
    Fault("site that dies", _site_dies, abrupt=True),
    Fault("blank shots", _blank_shots),
    Fault("error rate that scatters", _scattered_error),
    Fault("dim half", _dim_half, declared=(0.02, 0.07)),
    Fault("unequal runs", kept=lambda shape, rng: rng.uniform(0.3, 1, shape)),
    Fault("stale frames", _stale_frames),
    Fault("flicker", _flicker),
    Fault("one bad run", _bad_run, abrupt=True),
    Fault("swapped channels", _swapped_channels),
    Fault("backlash", control=lambda shape, rng: 0.1 * alternating(shape[0])[:, None] * np.ones(shape)),
    Fault("slipped frames", _slipped_frames),
    Fault("poor reset", _poor_reset),
    Fault("bursts of loss", _bursts),
    Fault("relocked control", control=_relocked, abrupt=True),
    Fault("outdated calibration", _error_by_basis, declared=(0.02, 0.05)),
)
