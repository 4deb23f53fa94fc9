"""Compilation of random isometries beside BQSKit and Qiskit, and of random discriminators beside Table I."""

import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from _harness import row, run_peer, start, timed
from scipy.stats import ortho_group, unitary_group

from tndisc.compile import GateSet, compile_classifier, compile_isometry

TOLERANCE = 4e-4
TABLE_I = {2: "0 / 2 / 2 / 2", 4: "1 / 9 / 9 / 3", 8: "3 / 42 / 41 / 8"}


def isometry(rng: np.random.Generator, rows: int, columns: int, *, real: bool = True) -> np.ndarray:
    return (ortho_group if real else unitary_group).rvs(rows, random_state=rng)[:, :columns]


def measure(jobs: list[Callable[[], Any]]) -> tuple[list[Any], float, float]:
    """The jobs' results, their mean warm time, and the cold time of the first."""
    jax.clear_caches()
    _, cold = timed(jobs[0])
    results, seconds = zip(*map(timed, jobs), strict=True)
    if not all(result.converged for result in results):
        raise RuntimeError("A compilation missed the tolerance.")
    return list(results), statistics.mean(seconds), cold


def isometries(python: str, chi: int, kind: str, gate_set: GateSet, peer: str) -> None:
    rng = np.random.default_rng(chi)
    targets = np.array([isometry(rng, 2 * chi, chi, real=kind == "real") for _ in range(3)])
    job = partial(compile_isometry, gate_set=gate_set, tolerance=TOLERANCE)
    results, warm, cold = measure([partial(job, target, jax.random.key(i)) for i, target in enumerate(targets)])
    request = {"real": targets.real.tolist(), "imag": targets.imag.tolist(), "tolerance": TOLERANCE}
    runs = run_peer(python, f"{peer.lower()}_isometry", request)["runs"]
    seconds, residual = statistics.mean(run["seconds"] for run in runs), max(run["residual"] for run in runs)
    ours, theirs = [result.sequence.two_qubit_gates for result in results], [run["cnots"] for run in runs]
    row(
        f"Three {kind} isometries, χ = {chi}, `{gate_set}`",
        f"{', '.join(map(str, ours))} CNOTs; {warm:.2f} s each ({cold:.1f} s cold)",
        f"{peer}: {', '.join(map(str, theirs))} CNOTs; {seconds:.2f} s each; residual ≤ {abs(residual):.0e}",
        f"{sum(theirs) / sum(ours):.2f}× fewer CNOTs, at {seconds / warm:.2g}× the speed",
    )


def discriminator(chi: int) -> None:
    rng = np.random.default_rng(chi)
    G, D = (isometry(rng, 2 * chi, chi).reshape(chi, 2, chi) for _ in range(2))
    tensors = isometry(rng, chi, 1)[:, 0], G, D.T, isometry(rng, chi, 2)
    (result,), warm, cold = measure([partial(compile_classifier, *tensors, jax.random.key(0), tolerance=TOLERANCE)])
    counts = [part.sequence.two_qubit_gates for part in (result.boundary, result.prior, result.site, result.readout)]
    row(
        f"U_R / U_G / U_D / U_C of a random discriminator, χ = {chi}",
        f"{' / '.join(map(str, counts))} CNOTs; {warm:.1f} s ({cold:.1f} s cold)",
        f"Table I, for the paper's tensors: {TABLE_I[chi]}",
        "",
    )


def main() -> None:
    python = start(__doc__).peers
    isometries(python, 4, "real", "u3-cnot", "BQSKit")
    isometries(python, 4, "complex", "u3-cnot", "BQSKit")
    isometries(python, 4, "real", "ry-cnot", "Qiskit")
    isometries(python, 8, "real", "ry-cnot", "Qiskit")  # BQSKit's search takes too long at this size
    for chi in TABLE_I:
        discriminator(chi)


if __name__ == "__main__":
    main()
