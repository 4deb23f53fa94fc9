"""Run the circuits of `--backend offline --circuit-format qasm3` with Braket: python run_on_braket.py RUN_DIR."""

import json
import sys
from collections import Counter
from pathlib import Path

from braket.devices import LocalSimulator
from braket.ir.openqasm import Program

machine = LocalSimulator()
run = Path(sys.argv[1])
for name, entry in json.loads((run / "circuits.json").read_text())["circuits"].items():
    if not (counts := run / "counts" / f"{name}.json").exists():
        program = Program(source=(run / "circuits" / f"{name}.qasm").read_text())
        result = machine.run(program, shots=entry["shots"]).result()
        columns = [result.measured_qubits.index(qubit) for qubit in reversed(entry["label_qubits"])]  # bit 0 last
        counts.write_text(json.dumps(Counter("".join(map(str, shot)) for shot in result.measurements[:, columns])))
