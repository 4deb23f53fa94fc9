"""How many copies of a window it takes to say on which side of a transition it lies, by each of several measurements.

The window is in one of two known states, with equal chance. A measurement of one copy gives a distribution of outcomes
for each; the likelihood-ratio test, which is the best, then decides from N outcomes. The table has the least N for
which it errs at most one time in twenty.

python tools/benchmarks/copies.py [--seed SEED]
"""

import argparse
import itertools
import math

import numpy as np
from _state_tasks import CONG, ISING, WINDOW

from tndisc import shots, study, tn_core
from tndisc.discriminator import probabilities
from tndisc.runtime import start_jax

ERROR = 0.05
DISTANCES = 0.2, 0.05  # from the transition, on each side
MOST_COPIES = 10**5
# The summed log-likelihood ratio lives on this ring. At an error of 5% it is about 5 ± 3, far from the ends at ±65.
STEP, POINTS, LARGEST_RATIO = 0.002, 2**16, 20.0
SPINS = 1 - 2 * (np.arange(2**WINDOW)[:, None] >> np.arange(WINDOW)[::-1] & 1)
# The basis of each chain's known parameter, and its value on each outcome.
PARAMETERS = {
    ISING.name: ("zzzzzz", abs(SPINS @ (-1) ** np.arange(WINDOW))),  # the size of the staggered magnetisation
    CONG.name: ("zxzxzz", SPINS[:, [0, 1, 3, 4]].prod(axis=1)),  # the string ZXIXZ
}


def error(pair: np.ndarray, copies: int) -> float:
    """Half of Σ min(p, q) over all sequences of outcomes, from the distribution of their log-likelihood ratio."""
    p, q = np.clip(pair, 1e-300, None)
    places = np.clip(np.log(p / q), -LARGEST_RATIO, LARGEST_RATIO) / STEP
    below, above = np.floor(places).astype(int), places % 1
    one = np.bincount(below % POINTS, p * (1 - above), POINTS) + np.bincount((below + 1) % POINTS, p * above, POINTS)
    sums = np.fft.fftfreq(POINTS, 1 / POINTS) * STEP
    return np.fft.irfft(np.fft.rfft(one) ** copies) @ np.minimum(1, np.exp(-sums)) / 2


def fewest_possible(fidelity: float) -> int:
    """No test errs less than (1 - √(1 - F^2N)) / 2, where F is the root fidelity of one copy (Fuchs, van de Graaf)."""
    return math.ceil(math.log(4 * ERROR * (1 - ERROR)) / (2 * math.log(min(fidelity, 1 - 1e-12))))


def overlap(pair: np.ndarray) -> float:
    return np.sqrt(np.clip(pair, 0, None).prod(axis=0)).sum()


def copies(pair: np.ndarray) -> int:
    """The least N, by bisection between that bound and the one that Bhattacharyya's inequality gives."""
    too_few = fewest_possible(overlap(pair)) - 1
    if too_few >= MOST_COPIES:
        return MOST_COPIES
    enough = math.ceil(math.log(2 * ERROR) / math.log(overlap(pair)))
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if error(pair, middle) <= ERROR else (middle, enough)
    return enough


def outcomes(states: list[tn_core.Window], basis: str) -> np.ndarray:
    return np.stack([tn_core.outcome_probabilities(state, shots.parse_bases(basis, WINDOW)) for state in states])


def best_basis(states: list[tn_core.Window]) -> tuple[int, str]:
    """The best of all 3^6 settings, with the whole outcome of each shot used."""
    pairs = {basis: outcomes(states, basis) for basis in map("".join, itertools.product("zxy", repeat=WINDOW))}
    best = MOST_COPIES, ""
    for basis in sorted(pairs, key=lambda basis: overlap(pairs[basis])):
        if fewest_possible(overlap(pairs[basis])) < best[0]:
            best = min(best, (copies(pairs[basis]), basis), key=lambda found: found[0])
    return best


def helstrom(states: list[tn_core.Window]) -> tuple[int, int]:
    """The copies for the best two-outcome measurement of a single copy, and the bound for any joint one of them all."""
    dense = np.stack([tn_core.density_matrix(state) for state in states])
    signs, axes = np.linalg.eigh(dense[0] - dense[1])
    first = np.einsum("ia,sij,ja->s", axes[:, signs > 0].conj(), dense, axes[:, signs > 0]).real
    weights, vectors = np.linalg.eigh(dense)
    roots = vectors * np.sqrt(weights.clip(0))[:, None] @ vectors.conj().mT
    return copies(np.column_stack([first, 1 - first])), fewest_possible(np.linalg.svdvals(roots[0] @ roots[1]).sum())


def main(seed: int) -> None:
    start_jax()
    print(
        "| chain | states | circuit from far shots | circuit from the two states | known parameter | best basis "
        "| Helstrom, copy by copy | limit |"
    )
    for task in ISING, CONG:
        far = study.train(task.labelled(seed), target="states", seed=seed)
        for distance in DISTANCES:
            values = [task.transition - distance, task.transition + distance]
            states = task.states(values)
            near = study.train_on_states(dict(zip("01", states, strict=True)), seed=seed)
            circuits = [copies(np.stack([probabilities(m.gates, state) for state in states])) for m in (far, near)]
            basis, parameter = PARAMETERS[task.name]
            known = copies(outcomes(states, basis) @ (parameter[:, None] == np.unique(parameter)))
            cells = [*circuits, known, "{} ({})".format(*best_basis(states)), *helstrom(states)]
            print(f"| {task.name} | {values[0]:g}, {values[1]:g} | {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2000, help="seeds the shots and the training")
    main(parser.parse_known_args()[0].seed)
