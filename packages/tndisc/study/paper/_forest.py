"""The paper's classical benchmark: a random forest on each window's amplitudes."""

import numpy as np
from jaxtyping import Float

from tndisc.shots import Shots
from tndisc.stats import f1

from .._model.scores import Benchmark
from .._model.windows import Windows

_MOST_WINDOWS = 50_000


def _features(data: Benchmark | Windows) -> Float[np.ndarray, "rows features"]:
    """The paper's 2L amplitudes, and the imaginary parts that tell the two y outcomes apart."""
    states = np.asarray(data.states)
    return np.concatenate([states.real, states.imag[..., 1:]], axis=-1).reshape(len(states), -1)


class RandomForest:
    """Twenty trees, fitted to the labelled windows of `shots`."""

    def __init__(self, shots: Shots, *, window: int | None = None, seed: int = 0) -> None:
        from sklearn.ensemble import RandomForestClassifier

        self.window, self.classes = window or shots.sites, shots.classes
        data = Benchmark.of_shots(shots, self.window, self.classes)
        counts = data.weights.astype(np.int64).ravel()
        if counts.sum() > _MOST_WINDOWS:
            counts = np.random.default_rng(seed).multinomial(_MOST_WINDOWS, counts / counts.sum())
        # The forest's bootstrap draws rows, so each shot needs a row of its own.
        inputs, labels = np.divmod(np.repeat(np.arange(len(counts)), counts), len(self.classes))
        self._forest = RandomForestClassifier(20, random_state=seed % 2**32).fit(_features(data)[inputs], labels)

    def _answers(self, data: Benchmark | Windows) -> Float[np.ndarray, "distinct classes"]:
        return np.eye(len(self.classes))[self._forest.predict(_features(data))]

    def f1(self, shots: Shots) -> float:
        """The class-averaged F1 over the labelled windows of the shots."""
        data = Benchmark.of_shots(shots, self.window, self.classes)
        return data.measure(f1, self._answers(data))

    def probabilities(self, shots: Shots) -> Float[np.ndarray, "rows classes"]:
        """The share of each shot's windows that the forest gives to each class."""
        windows = Windows(shots, self.window)
        return self._answers(windows)[windows.index].mean(axis=1)
