"""Circuits for long windows of two ground states near a transition, beside a plain shot and Helstrom's limit.

python tools/benchmarks/long_states.py [PART ...] [--rows FILE]

Each finished case is appended to FILE and is not run again, so a run can be stopped and taken up later.
"""

import argparse
import dataclasses
import functools
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import cirq
import jax
import numpy as np
from cirq.contrib.qasm_import import circuit_from_qasm

from tndisc import backends, discriminator, shots, stats, study, tn_core
from tndisc.compile import ClassifierGates
from tndisc.runtime import start_jax

CHAINS = {
    "Ising": (tn_core.ferro_ising, 0.9, 1.1),
    "Cong's": (functools.partial(tn_core.cong, 0.5), 0.3, 0.55),
    "XY": (tn_core.xy, 0.9, 1.1),
    "Rydberg": (tn_core.rydberg, 0.8, 1.3),
}
LENGTHS, SEEDS = (6, 12, 24, 48), (0, 1, 2)
AMPLE = {2: 3, 4: 12, 8: 45}  # gates a site, by χ; 0 stands for the default budget
RATES = backends.device_noise("h2-1")
NOISE = discriminator.Noise(RATES.block_infidelity, RATES.readout)
FIELDS, PRECISION = np.linspace(0.9, 1.1, 21), 0.01
FIGURE = Path(__file__).parents[2] / "docs" / "figures" / "error-against-window.svg"

Row = dict[str, Any]


class Rows:
    """The finished cases, kept as lines of JSON."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __call__(self, measure: Callable[..., Row], *arguments: Any) -> Row:
        case = [measure.__name__, *arguments]
        for line in self.path.read_text().splitlines() if self.path.exists() else ():
            if (row := json.loads(line))["case"] == case:
                return row
        row = {"case": case, **measure(*arguments)}
        with self.path.open("a") as file:
            print(json.dumps(row), file=file)
        return row


@functools.cache
def states(chain: str, sites: int) -> list[tn_core.Window]:
    family, *values = CHAINS[chain]
    return study.ground_windows(map(family, values), sites, infinite_chi=4)


def examples(chain: str, sites: int) -> discriminator.Examples:
    return discriminator.from_states(states(chain, sites), [0, 1])


def success(gates: ClassifierGates, chain: str, noise: discriminator.Noise | None = None) -> float:
    return float(np.trace(discriminator.probabilities(gates, examples(chain, gates.window).inputs, noise=noise)) / 2)


@functools.cache
def searched(chain: str, sites: int, chi: int, each: int, seed: int, noisy: bool) -> discriminator.SearchResult:
    options = {"max_gates": each * sites or None, "noise": NOISE if noisy else None}
    return discriminator.search_circuit(examples(chain, sites), chi, jax.random.key(seed), **options)


def rivals(chain: str, sites: int) -> Row:
    plain = discriminator.plain_shot(examples(chain, sites), seed=0, shots=2**16)
    mixtures = tn_core.mixtures_on_support(discriminator.stack_windows(states(chain, sites)), np.eye(2))
    return {"plain": plain.success, "error": plain.error, "basis": plain.basis, "limit": stats.helstrom(mixtures)}


def circuit(chain: str, sites: int, chi: int, each: int, seed: int, noisy: bool = False) -> Row:
    found = searched(chain, sites, chi, each, seed, noisy)
    score = success(found.gates, chain, NOISE if noisy else None)
    return {"success": score, "dense": 1 - found.dense_loss, "gates": found.gates.two_qubit_gates}


@functools.cache
def sweep() -> study.Sweep:
    return study.Sweep("ferro-ising", "h", FIELDS, input_chi=8).solved()


def crossing(sites: int, seed: int, noisy: bool) -> Row:
    """Where the response passes 50%, and the runs there after which its 95% interval spans ±0.01 of the field."""
    gates, noise = searched("Ising", sites, 4, AMPLE[4], seed, noisy).gates, NOISE if noisy else None
    inputs = discriminator.stack_windows(sweep().windows(sites, FIELDS.tolist()))
    response = np.asarray(discriminator.probabilities(gates, inputs, noise=noise))[:, 1]
    field = float(np.interp(0.5, response, FIELDS))
    below, above = np.interp([field - PRECISION, field + PRECISION], FIELDS, response)
    return {"field": field, "runs": (1.96 / (above - below)) ** 2}


def from_shots(seed: int, shuffled: bool = False) -> Row:
    tables = [
        study.measure(state, ["random"], 10_000, seed=[seed, k], label=str(k))
        for k, state in enumerate(states("Ising", 24))
    ]
    table = shots.concatenate(tables)
    if shuffled:
        table = dataclasses.replace(table, labels=np.random.default_rng(seed).permutation(table.labels))
    model = study.train(table, seed=seed)
    estimate = {"estimate": model.record.single_shot, "error": model.record.tomography.single_shot_error}
    return {"success": success(model.gates, "Ising"), "gates": model.gates.two_qubit_gates, **estimate}


def mirrored(window: tn_core.Window) -> tn_core.Window:
    """The same state with its sites in the opposite order."""
    weights, vectors = np.linalg.eigh(window.boundary)
    rest, tensors = (vectors * np.sqrt(weights.clip(0))).T, []
    for tensor in np.asarray(window.tensors)[::-1]:
        isometry, rest = np.linalg.qr(np.einsum("kb,aib->kia", rest, tensor).reshape(-1, len(tensor)))
        tensors.append(isometry.reshape(tensor.shape))
    return tn_core.Window(np.stack(tensors), rest @ rest.conj().T)


def altered(chain: str, sites: int, chi: int, seed: int) -> Row:
    """A trained circuit on the mirrored chain, and the best of 20 with its gates and random angles."""
    gates, rng = searched(chain, sites, chi, AMPLE[chi], seed, False).gates, np.random.default_rng(seed)

    def untrained() -> ClassifierGates:
        return jax.tree.map(lambda x: rng.uniform(-np.pi, np.pi, x.shape) if x.dtype.kind == "f" else x, gates)

    mirrors = discriminator.stack_windows([mirrored(window) for window in states(chain, sites)])
    return {
        "success": success(gates, chain),
        "mirrored": float(np.trace(discriminator.probabilities(gates, mirrors)) / 2),
        "untrained": max(success(untrained(), chain) for _ in range(20)),
    }


def in_cirq(chain: str, sites: int, chi: int, seed: int) -> Row:
    """The exported OpenQASM, run by Cirq on each pure state of the two mixtures."""
    gates = searched(chain, sites, chi, AMPLE[chi], seed, False).gates
    program = circuit_from_qasm(backends.export_circuit(gates, "qasm"))
    ((_, measurement),) = program.findall_operations(cirq.is_measurement)
    data = [cirq.NamedQubit(f"data_{site}") for site in range(sites)]
    order = [*data, *sorted(program.all_qubits() - set(data))]
    unitary, right = cirq.drop_terminal_measurements(program), 0.0
    for label, window in enumerate(states(chain, sites)):
        block = functools.reduce(lambda a, b: np.tensordot(a, b, 1), np.asarray(window.tensors))
        weights, vectors = np.linalg.eigh(window.boundary)
        for state in np.moveaxis(block @ (vectors * np.sqrt(weights.clip(0))), -1, 0).reshape(-1, 2**sites):
            if (norm := np.linalg.norm(state)) == 0:
                continue
            start = np.kron(state / norm, np.eye(2 ** (len(order) - sites))[0])
            final = cirq.Simulator(dtype=np.complex128).simulate(unitary, qubit_order=order, initial_state=start)
            right += norm**2 * final.density_matrix_of(list(measurement.qubits))[label, label].real / 2
    return {"success": success(gates, chain), "cirq": float(right)}


def show(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.4f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def worst(found: Iterable[Row]) -> Row:
    return min(found, key=lambda row: row["success"])


def headline(rows: Rows) -> None:
    show("chain", "sites", "χ", "plain", "default budget", "gates", "ample budget", "gates", "dense", "limit")
    for chain, chis in ("Ising", (2, 4)), ("Cong's", (4, 8)):
        for sites in 24, 48:
            for chi in chis:
                low, high = (worst(rows(circuit, chain, sites, chi, n, s) for s in SEEDS) for n in (0, AMPLE[chi]))
                others = rows(rivals, chain, sites)
                scores = low["success"], low["gates"], high["success"], high["gates"], high["dense"]
                show(chain, sites, chi, others["plain"], *scores, others["limit"])


def growth(rows: Rows) -> None:
    """Along the window, χ and the budget: the worst of the seeds, and the smallest step of any one seed."""
    series = {
        "6, 12, 24, 48 sites, ample": [(sites, 4, AMPLE[4]) for sites in LENGTHS],
        "6, 12, 24, 48 sites, default": [(sites, 4, 0) for sites in LENGTHS],
        "χ = 2, 4, 8, ample": [(24, chi, each) for chi, each in AMPLE.items()],
        "χ = 2, 4, 8, default": [(24, chi, 0) for chi in AMPLE],
        "3, 6, 12 gates a site": [(24, 4, each) for each in (3, 6, 12)],
    }
    for title, cases in series.items():
        for chain in CHAINS:
            scores = np.array([[rows(circuit, chain, *case, seed)["success"] for case in cases] for seed in SEEDS])
            show(title, chain, ", ".join(f"{score:.3f}" for score in scores.min(0)), f"{np.diff(scores).min():+.4f}")


def figure(rows: Rows) -> None:
    from matplotlib.figure import Figure

    def ours(*noisy: bool) -> list[float]:
        return [min(rows(circuit, "Ising", n, 4, AMPLE[4], s, *noisy)["success"] for s in SEEDS) for n in LENGTHS]

    others = [rows(rivals, "Ising", sites) for sites in LENGTHS]
    curves = {
        "our circuit under H2-1's noise": (ours(True), "#d55e00", "--s"),
        "the best plain shot": ([row["plain"] for row in others], "#6b7684", "-.^"),
        "our circuit, χ = 4": (ours(), "#0072b2", "-o"),
        "Helstrom's limit": ([row["limit"] for row in others], "#1d2530", ":"),
    }
    canvas = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = canvas.add_subplot(xlabel="sites in the window", ylabel="error from one copy", yscale="log", xticks=LENGTHS)
    for name, (scores, colour, style) in curves.items():
        axes.plot(LENGTHS, 1 - np.array(scores), style, color=colour, label=name, ms=5)
        show(name, *scores)
    ticks = [0.02, 0.05, 0.1, 0.2, 0.3]
    axes.set_yticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    canvas.savefig(FIGURE, metadata={"Date": None})


def crossings(rows: Rows) -> None:
    show("sites", "H2-1's noise", "crossing", "runs")
    for sites in 6, 48:
        for noisy in False, True:
            row = max((rows(crossing, sites, seed, noisy) for seed in SEEDS), key=lambda row: row["runs"])
            show(sites, noisy, row["field"], round(row["runs"]))


def fitted(rows: Rows) -> None:
    """No classifier that learns from x shots can pass their likelihood ratio, so that is the rival."""
    plain = discriminator.plain_shot(examples("Ising", 24), seed=0, basis="x", shots=2**16)
    show("seed", "circuit", "its own estimate", "error", "gates", "x shots")
    for seed in SEEDS:
        row = rows(from_shots, seed)
        show(seed, row["success"], row["estimate"], row["error"], row["gates"], plain.success)


def controls(rows: Rows) -> None:
    """Figures that would show a fault in the scoring, or a leak of the labels."""
    show("chain", "χ", "48 sites", "mirrored", "untrained", "12 sites", "in Cirq")
    for chain, chi in ("Ising", 2), ("Ising", 4), ("Cong's", 4), ("Cong's", 8):
        long, short = rows(altered, chain, 48, chi, SEEDS[0]), rows(in_cirq, chain, 12, chi, SEEDS[0])
        show(chain, chi, long["success"], long["mirrored"], long["untrained"], short["success"], short["cirq"])
    show("shuffled labels, seed", "its own estimate", "error", "on the true states")
    for seed in SEEDS:
        row = rows(from_shots, seed, True)
        show(seed, row["estimate"], row["error"], row["success"])


PARTS = {part.__name__: part for part in (headline, growth, figure, crossings, fitted, controls)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--rows", type=Path, default=Path("runs/long-states.jsonl"))
    given = parser.parse_known_args()[0]
    start_jax()
    given.rows.parent.mkdir(parents=True, exist_ok=True)
    for name in given.parts or PARTS:
        PARTS[name](Rows(given.rows))
