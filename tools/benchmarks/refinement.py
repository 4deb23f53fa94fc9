"""How much of the accuracy lost to a coherent over-rotation `refine` brings back, with 20,000 shots.

Each classifier is first trained to a maximum of its single-run accuracy on the Ising chain at h = 0.1 and h = 10, so
that a gain is not just further training. The error also strikes the gates that prepare the input. The control is a
device with no error, on which `refine` should keep the old angles.
"""

import itertools

import _harness
import jax
import numpy as np

from tndisc import imps
from tndisc.backends import Backend, open_backend
from tndisc.calibrate import refine
from tndisc.circuits import imps_circuit, product_circuit
from tndisc.compile import ClassifierGates, GateSequence, SourceGates, compile_source, stack
from tndisc.discriminator import Examples, HingeLoss, from_shots, from_states, tune_angles
from tndisc.tn_core import outcome_probabilities, product_states, tfim

SITES, BURN_IN, SHOT_BUDGET = 6, 2, 20_000
SEEDS, CONTROL_SEEDS = range(2000, 2003), range(2020, 2040)
# Bond qubits, CNOTs a site, input, backend, over-rotation.
CASES = [
    (1, 2, "shots", "exact", 0.1),
    (2, 6, "shots", "exact", -0.1),
    (2, 6, "states", "exact", 0.1),
    (1, 2, "states", "h1-2", 0.1),
]
Labelled = list[tuple[np.ndarray | SourceGates, int, float]]


def tasks() -> dict[str, tuple[Labelled, Examples]]:
    """The two ground states and their exact distribution of z and x shots, each for refining and for training."""
    key, chains = jax.random.key(0), [tfim(0.1), tfim(10.0)]
    bits = np.array(list(itertools.product([0, 1], repeat=SITES)))
    sources, windows, shots = [], [], []
    for label, found in enumerate(imps.ground_state_scan(chains, 2, key)):
        boundary = imps.boundary_vector(found.state, BURN_IN, key, length=SITES).vector
        sources.append((compile_source(boundary, found.state.tensors, key, burn_in=BURN_IN).gates, label, 0.5))
        windows.append(imps.window(found.state, SITES, boundary=boundary, burn_in=BURN_IN))
        symmetric = imps.window(imps.symmetrize(found.state, chains[label]), SITES)
        for bases in np.zeros((2, SITES), int) + np.arange(2)[:, None]:
            weights = np.asarray(outcome_probabilities(symmetric, bases)) / 4
            shots += [(s, label, w) for s, w in zip(product_states(bases, bits), weights, strict=True) if w > 1e-4]
    states, labels, weights = zip(*shots, strict=True)
    return {
        "states": (sources, from_states(windows, [0, 1])),
        "shots": (shots, from_shots(np.array(states), labels, weights=weights)),
    }


def train(bond: int, cnots: int, examples: Examples, random: np.random.Generator) -> ClassifierGates:
    pairs = [(1, 0), (0, 1)] if bond == 1 else [(2, 0), (0, 1), (1, 2), (2, 1), (1, 0), (0, 2)]

    def sequence(blocks: int) -> GateSequence:
        angles = random.uniform(-3, 3, (bond + 1, 1)), random.uniform(-3, 3, (blocks, 2))
        return GateSequence(np.resize(pairs, (blocks, 2)), *angles)

    starts = [
        ClassifierGates(None, None, stack([sequence(cnots) for _ in range(SITES)]), sequence(bond + 1))
        for _ in range(3)
    ]
    solutions = [tune_angles(start, examples, loss=HingeLoss(margin=1.0, power=1.0)) for start in starts]
    return min(solutions, key=lambda solution: solution.value).point


def accuracy(gates: ClassifierGates, examples: Labelled, backend: Backend) -> float:
    """The exact probability of the right answer in one run."""
    inputs, labels, weights = zip(*examples, strict=True)
    circuits = [(imps_circuit if isinstance(x, SourceGates) else product_circuit)(gates, x) for x in inputs]
    right = [outcome.probabilities[label] for outcome, label in zip(backend.run(circuits, 0), labels, strict=True)]
    return float(np.average(right, weights=weights))


def control(examples: Labelled, training: Examples) -> None:
    gates = train(1, 2, training, np.random.default_rng(SEEDS[0]))
    found = [
        refine(gates, examples, open_backend("exact", seed=seed), jax.random.key(seed), shot_budget=SHOT_BUDGET)
        for seed in CONTROL_SEEDS
    ]
    _harness.row(
        "Refinement, 42 angles, shots on `exact`, no error",
        f"old angles kept for {sum(not each.improved for each in found)} of {len(CONTROL_SEEDS)} seeds",
        f"standard error of the gain {np.mean([each.error for each in found]):.3f}",
        "",
    )


def main() -> None:
    _harness.start(__doc__)
    data = tasks()
    control(*data["shots"])
    for bond, cnots, kind, name, error in CASES:
        (examples, training), scores = data[kind], []
        for seed in SEEDS:
            gates = train(bond, cnots, training, np.random.default_rng(seed))
            device = open_backend(name, seed=seed, over_rotation=error)
            refined = refine(gates, examples, device, jax.random.key(seed), shot_budget=SHOT_BUDGET).gates
            runs = [(gates, open_backend(name)), (gates, device), (refined, device)]
            scores.append([accuracy(model, examples, backend) for model, backend in runs])
        sound, broken, mended = np.transpose(scores)
        angles = sum(part.first.size + part.blocks.size for part in (gates.sites, gates.readout))
        _harness.row(
            f"Refinement, {angles} angles, {kind} on `{name}`, over-rotation {error:+.0%}",
            f"accuracy {mended.mean():.3f}",
            f"unrefined {broken.mean():.3f}; without the error {sound.mean():.3f}",
            f"recovered {', '.join(f'{share:.0%}' for share in (mended - broken) / (sound - broken))}",
        )


if __name__ == "__main__":
    main()
