"""BQSKit's synthesis of isometries to U3 and CNOT, in its attached runtime on localhost."""

import json
import sys
import time

import numpy as np
from bqskit import compile
from bqskit.compiler import Compiler
from bqskit.ir.gates import CNOTGate
from bqskit.qis import StateSystem, StateVector


def synthesise(target: np.ndarray, tolerance: float, seed: int, compiler: Compiler) -> dict[str, float]:
    rows, columns = target.shape
    inputs = np.eye(rows)[:, :: rows // columns]
    system = StateSystem({StateVector(a): StateVector(b) for a, b in zip(inputs.T, target.T, strict=True)})
    began = time.perf_counter()
    # BQSKit's distance is 1 - |tr U†T| / columns, and the squared Frobenius distance is 2 × columns times that.
    circuit = compile(system, synthesis_epsilon=tolerance / (2 * columns), seed=seed, compiler=compiler)
    seconds = time.perf_counter() - began
    residual = 2 * columns - 2 * abs(np.vdot(circuit.get_unitary().numpy @ inputs, target))
    return {"cnots": circuit.count(CNOTGate()), "seconds": seconds, "residual": residual}


def main() -> None:
    request = json.load(sys.stdin)
    targets = np.array(request["real"]) + 1j * np.array(request["imag"])
    with Compiler() as compiler:
        synthesise(targets[0], request["tolerance"], 0, compiler)  # to warm the workers up
        runs = [synthesise(target, request["tolerance"], seed, compiler) for seed, target in enumerate(targets)]
    print(json.dumps({"runs": runs}))


if __name__ == "__main__":
    main()
