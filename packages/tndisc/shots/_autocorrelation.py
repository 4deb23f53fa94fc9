"""The integrated autocorrelation time of series, where it differs significantly from that of independent values."""

from statistics import NormalDist

import numpy as np
from jaxtyping import Bool, Float

_MIN_BLOCKS = 4
_MIN_VALUES_A_BLOCK = 10  # with fewer, the means of blocks are too far from Gaussian for a chi-squared test


def autocorrelation_time(series: Float[np.ndarray, "series times"], false_alarm: float) -> float:
    """The largest factor by which correlation inflates the variance of the mean of one of the series.

    This is a blocking analysis: each series is averaged over blocks of 1, 2, 4, ... values and tested at each size, so
    that a slow, weak drift shows as well as a short memory. Independent values give exactly 1, except with a
    probability of about `false_alarm`.
    """
    series = series[np.ptp(series, axis=1) > 1e-9 * np.abs(series).max(axis=1)]
    if not len(series):
        return 1.0
    length = series.shape[1]
    means = series - series.mean(axis=1, keepdims=True)
    means /= means.std(axis=1, keepdims=True)
    # A series that is constant but for a few rare events holds about as many values as events.
    informative = length / np.square(np.square(means)).mean(axis=1)
    sizes = [2**level for level in range((length // _MIN_BLOCKS).bit_length())]
    threshold = -NormalDist().inv_cdf(false_alarm / (2 * len(sizes) * len(series)))

    times = np.ones(len(series))
    for size in sizes:
        # Blocks are compared with the scatter that the correlation found so far explains. Too little of it means that
        # the correlation was an oscillation, which averages out.
        excess = _excess_scatter(means, times / size)
        testable = informative / times >= _MIN_VALUES_A_BLOCK * means.shape[1]
        unexplained = (testable & (excess > threshold)) | ((times > 1) & (excess < -threshold))
        for index in np.flatnonzero(_neighbours_agree(means, threshold) | unexplained):
            times[index] = max(1.0, size * _long_run_variance(means[index]))
        means = (means[:, :-1:2] + means[:, 1::2]) / 2
    return float(min(times.max(), length))


def _neighbours_agree(means: Float[np.ndarray, "series blocks"], threshold: float) -> Bool[np.ndarray, " series"]:
    """A test of the lag-one covariance, normalised by its own terms so that a few outliers cannot pass it."""
    products = means[:, 1:] * means[:, :-1]
    return products.sum(axis=1) > threshold * np.sqrt(np.einsum("st,st->s", products, products))


def _excess_scatter(
    means: Float[np.ndarray, "series blocks"], expected: Float[np.ndarray, " series"]
) -> Float[np.ndarray, " series"]:
    """The z score of a chi-squared test of the means' variance, in the Wilson-Hilferty approximation."""
    spread = 2 / (9 * (means.shape[1] - 1))
    return (np.cbrt(means.var(axis=1, ddof=1) / expected) - 1 + spread) / np.sqrt(spread)


def _long_run_variance(values: Float[np.ndarray, " times"]) -> float:
    """The autocovariance summed over all lags, cut off by Geyer's initial monotone sequence."""
    length = len(values)
    power = np.abs(np.fft.rfft(values - values.mean(), 2 * length)) ** 2
    covariance = np.fft.irfft(power)[:length] / length
    pairs = np.maximum(np.minimum.accumulate(covariance[:-1:2] + covariance[1::2]), 0)
    # Subtracting the sample's own mean lowers each lag's term by the variance of that mean.
    lags = 4 * np.count_nonzero(pairs) - 1
    return float(max(2 * pairs.sum() - covariance[0], covariance[0]) / max(1 - lags / length, 0.5))
