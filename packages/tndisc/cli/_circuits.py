"""`tndisc export` and `tndisc compile`, which write circuit files."""

from pathlib import Path
from typing import Literal

from tndisc.runtime import start_jax

from ._arguments import Json, ModelFile, Overwrite, Seed
from ._output import console, show, show_json, warn, write


def export(
    model: ModelFile,
    /,
    *,
    out: Path,
    format: Literal["qasm", "qasm3", "qasm3-standard", "cirq", "tket", "quantinuum", "ionq"] = "qasm",
    fresh_qubits: bool = False,
    json: Json = False,
    overwrite: Overwrite = False,
) -> None:
    """Write a model's classifier circuit, which reads a register that holds the state.

    Parameters
    ----------
    out
        The file to write.
    format
        qasm is OpenQASM 2; qasm3 is OpenQASM 3 as Amazon Braket takes it, and qasm3-standard as Qiskit and Cirq do;
        cirq and tket are those tools' JSON; quantinuum is native QASM; ionq is a job's JSON.
    fresh_qubits
        Use a further qubit in place of each reset, for machines that have none.
    """
    start_jax()
    from tndisc import study

    trained = study.load_model(model)
    write(out, study.export(trained, format, fresh_qubits=fresh_qubits), overwrite)
    if json:
        patch = {key: value for key, value in trained.summary().items() if key == "patch"}
        show_json({"out": str(out), "format": format, "classes": trained.classes, **patch})


def _pairs(text: str) -> list[tuple[int, int]]:
    try:
        pairs = [(int(a), int(b)) for a, b in (word.split("-") for word in text.split(","))]
    except ValueError:
        raise ValueError(f"--connectivity takes pairs of qubits, like 0-1,1-2, not {text!r}") from None
    return pairs + [(b, a) for a, b in pairs]


def compile_isometry(
    isometry: Path,
    /,
    *,
    out: Path,
    gates: Literal["ry-cnot", "u3-cnot", "native"] = "ry-cnot",
    tolerance: float = 4e-4,
    connectivity: str | None = None,
    time_budget: float | None = None,
    effort: float = 1.0,
    seed: Seed = 0,
    json: Json = False,
    overwrite: Overwrite = False,
) -> int:
    """Compile an isometry to OpenQASM with few two-qubit gates.

    Parameters
    ----------
    isometry
        A .npy matrix with orthonormal columns. Column j is the image of the state j followed by zeros.
    out
        The file to write.
    gates
        The gate set. A complex matrix needs u3-cnot, or native with its arbitrary-angle ZZ.
    tolerance
        The largest squared distance from the matrix.
    connectivity
        The pairs of qubits that may share a gate, like 0-1,1-2; by default all.
    time_budget
        The seconds after which to write the best circuit so far.
    effort
        Scales how long to look for a shorter circuit.
    seed
        Seeds the search.
    """
    pairs = None if connectivity is None else _pairs(connectivity)
    start_jax()
    from tndisc import study

    study.check_free(out, overwrite=overwrite)
    with console(stderr=True).status("compiling") as status:
        found = study.compile_file(
            isometry,
            seed=seed,
            gate_set=gates,
            tolerance=tolerance,
            connectivity=pairs,
            time_budget=time_budget,
            effort=effort,
            progress=status.update,
        )
    write(out, found.qasm, overwrite)
    if json:
        show_json({"out": str(out), **{key: value for key, value in found._asdict().items() if key != "qasm"}})
    else:
        show(f"{found.two_qubit_gates} two-qubit gates on {found.qubits} qubits, squared distance {found.residual:.2g}")
    if not found.converged:
        warn([f"The search stopped at a squared distance of {found.residual:.2g}, short of {tolerance:g}."])
    return 0 if found.converged else 1
