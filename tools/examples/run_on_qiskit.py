"""Run the circuits of `--backend offline` with Qiskit: python run_on_qiskit.py RUN_DIR."""

import json
import sys
from pathlib import Path

from qiskit import qasm2, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

machine, sampler = AerSimulator(), SamplerV2()
run = Path(sys.argv[1])
for name, entry in json.loads((run / "circuits.json").read_text())["circuits"].items():
    if not (counts := run / "counts" / f"{name}.json").exists():
        circuit = transpile(qasm2.load(run / "circuits" / f"{name}.qasm"), machine)
        result = sampler.run([circuit], shots=entry["shots"]).result()[0]
        counts.write_text(json.dumps(result.data.label.get_counts()))
