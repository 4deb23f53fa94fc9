"""Circuits on 3 × 3 patches: stripes against a ferromagnet, and the two phases of the 4 × 4 quantum Ising model.

Every figure on the Ising states comes from the exported QASM alone, loaded as its comments say and simulated by Cirq.
"""

import argparse
import re
from collections.abc import Sequence

import cirq
import numpy as np
from cirq.contrib.qasm_import import circuit_from_qasm
from scipy.sparse.linalg import LinearOperator, eigsh

from tndisc import shots, study
from tndisc.runtime import start_jax

SIDE, MISREAD, SNAPSHOTS = 12, 0.04, 500
FIELDS, SHOTS = {"ordered": 1.0, "paramagnet": 8.0}, 1000  # in each basis


def snapshots(rng: np.random.Generator, *, pinned: bool) -> shots.Shots:
    """Stripes and a ferromagnet of either sign. Pinned stripes all lie along the rows, on one sublattice."""
    signs = rng.integers(2, size=(SNAPSHOTS, 1, 1))
    stripes = np.indices((SIDE, SIDE))[rng.integers(1 if pinned else 2, size=SNAPSHOTS)] % 2 ^ signs * (not pinned)
    orders = {"stripes": stripes, "ferro": signs}
    return shots.concatenate(
        shots.from_arrays(order ^ (rng.random(stripes.shape) < MISREAD), "z", label=name)
        for name, order in orders.items()
    )


def stripes(seed: int, symmetries: str | None) -> float:
    """The circuit's F1 on fresh stripes of both directions and sublattices, after training on pinned ones."""
    rng = np.random.default_rng(seed)
    model = study.train(snapshots(rng, pinned=True), window="3x3", symmetries=symmetries, seed=seed)
    return study.score(model, snapshots(rng, pinned=False))["f1_circuit"]


def ground_state(field: float, *, torus: bool) -> np.ndarray:
    """Of -Σ ZZ - field Σ X on 4 × 4 sites, with an axis for each site. The even start keeps it symmetric."""
    spins = 1 - 2 * np.indices([2] * 16, np.int8).reshape(4, 4, *[2] * 16)
    bonds = [(spins * np.roll(spins, 1, axis)).take(range(0 if torus else 1, 4), axis) for axis in (0, 1)]
    energy = -sum(each.sum(axis=(0, 1)) for each in bonds)

    def apply(vector: np.ndarray) -> np.ndarray:
        state = vector.reshape(energy.shape)
        return (energy * state - field * sum(np.flip(state, site) for site in range(16))).ravel()

    _, lowest = eigsh(LinearOperator((2**16, 2**16), apply, dtype=float), 1, which="SA", v0=np.ones(2**16))
    return lowest.reshape(energy.shape)


def measured(state: np.ndarray, basis: str, label: str, rng: np.random.Generator) -> shots.Shots:
    for _ in range(16 * (basis == "x")):
        state = np.tensordot(state, cirq.unitary(cirq.H).real, (0, 0))
    outcomes = rng.choice(state.size, SHOTS, p=state.ravel() ** 2)
    return shots.from_arrays(np.stack(np.unravel_index(outcomes, state.shape), 1).reshape(-1, 4, 4), basis, label=label)


def chance_of_label_1(qasm: str, state: np.ndarray) -> float:
    """On the top left patch. The states are symmetric, so the other three give the same."""
    places = re.findall(r"qubit (\d+): row (\d+), column (\d+)", qasm)
    names = {4 * int(row) + int(column): f"data_{qubit}" for qubit, row, column in places}
    sites = [cirq.NamedQubit(names.get(site, f"outside_{site}")) for site in range(16)]
    circuit = circuit_from_qasm(qasm)
    (label,) = next(op.qubits for op in circuit.all_operations() if cirq.is_measurement(op))
    work = sorted(circuit.all_qubits() - set(sites))
    start = np.kron(state.ravel(), np.eye(2 ** len(work))[0]).astype(np.complex64)
    (spin,) = cirq.Simulator().simulate_expectation_values(
        cirq.drop_terminal_measurements(circuit), cirq.Z(label), qubit_order=sites + work, initial_state=start
    )
    return (1 - spin.real) / 2


def ising(states: dict[str, np.ndarray], seed: int, target: str) -> list[float]:
    """The chance that one run names each true state."""
    rng = np.random.default_rng(seed)
    data = shots.concatenate(measured(state, basis, name, rng) for name, state in states.items() for basis in "zx")
    qasm = study.export(study.train(data, window="3x3", target=target, seed=seed), fresh_qubits=True)
    return [1 - chance_of_label_1(qasm, states["ordered"]), chance_of_label_1(qasm, states["paramagnet"])]


def show(task: str, figures: Sequence[float]) -> None:
    print(f"| {task} | {len(figures)} | {min(figures):.3f} | {max(figures):.3f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(700, 703), help="controls take only the first")
    seeds = parser.parse_args().seeds
    start_jax()
    print("| task | seeds | least | most |\n|---|---|---|---|")
    show("Stripes", [stripes(seed, None) for seed in seeds])
    show("Stripes, no symmetries", [stripes(seeds[0], "none")])
    for torus in (False, True):
        states = {name: ground_state(field, torus=torus) for name, field in FIELDS.items()}
        for target, used in (("states", seeds), ("shots", seeds[:1])):
            chances = np.transpose([ising(states, seed, target) for seed in used])
            for name, each in zip(FIELDS, chances, strict=True):
                show(f"Ising, {'torus' if torus else 'open'}, for {target}: {name}", each)
