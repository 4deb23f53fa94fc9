"""Remake tests/shots/readers/fixtures/sdk with the SDKs' own local simulators and writers.

    python tools/make_sdk_fixtures.py [cirq qiskit dimod ...] [--out DIR] [--check]

Every result prepares PATTERN, which changes if the sites are reversed or sorted as text, or if 0 and 1 are swapped.
The SDKs need not share an environment: name those that are installed. `--check` writes nothing to the checkout; it
passes each live result object to `from_result`, and needs NumPy, jaxtyping and msgspec beside the SDK.
"""

import argparse
import json
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
PATTERN = [0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 0]
SITES = range(len(PATTERN))
EXCITED = [site for site in SITES if PATTERN[site]]
SHOTS = 4

# A maker writes its files and yields (result object, options of from_result).
Results = Iterator[tuple[Any, dict[str, Any]]]
Z = {"basis": "z"}


def make_cirq(folder: Path) -> Results:
    import cirq
    import sympy

    qubits = cirq.LineQubit.range(len(PATTERN))
    prepare = cirq.Circuit(cirq.X(qubits[site]) for site in EXCITED)
    endings = {
        "one-key": cirq.measure(*qubits, key="m"),
        "key-a-qubit": cirq.measure_each(*reversed(qubits)),
        "default-key-reversed": cirq.measure(*reversed(qubits)),
    }
    for name, ending in endings.items():
        result = cirq.Simulator(seed=0).run(prepare + ending, repetitions=SHOTS)
        cirq.to_json(result, folder / f"cirq-{name}.json", indent=None)
        yield result, Z
    swept = prepare + cirq.rz(sympy.Symbol("h"))(qubits[0]) + endings["one-key"]
    sweep = list(cirq.Simulator(seed=0).run_sweep(swept, cirq.Points("h", [0.5, 1.5]), repetitions=SHOTS))
    cirq.to_json(sweep, folder / "cirq-sweep.json", indent=None)
    yield sweep, Z
    yield sweep[0].histogram(key="m"), Z | {"format": "cirq", "width": len(PATTERN)}


def make_pytket(folder: Path) -> Results:
    from pytket import Circuit
    from pytket.backends.backendresult import BackendResult
    from pytket.extensions.quantinuum import QuantinuumAPIOffline, QuantinuumBackend

    circuit = Circuit(len(PATTERN))
    for site in EXCITED:
        circuit.X(site)
    circuit.measure_all()
    backend = QuantinuumBackend("H1-1LE", api_handler=QuantinuumAPIOffline())
    result = backend.run_circuit(backend.get_compiled_circuit(circuit, 0), n_shots=SHOTS, seed=0)
    bits = list(reversed(circuit.bits))
    counts = BackendResult(counts=result.get_result(bits).shots.counts(), c_bits=bits)
    for name, saved in {"shots": result, "counts-bits-reversed": counts}.items():
        (folder / f"pytket-{name}.json").write_text(json.dumps(saved.to_dict(), default=int))
        yield saved, Z
    yield result.get_counts(), Z


def make_qiskit(folder: Path) -> Results:
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.basic_provider import BasicSimulator

    def prepared(**sizes: int) -> QuantumCircuit:
        registers = [ClassicalRegister(size, name) for name, size in sizes.items()]
        circuit = QuantumCircuit(QuantumRegister(len(PATTERN), "q"), *registers, name="pattern")
        circuit.x(EXCITED)
        circuit.measure(SITES, SITES)
        return circuit

    one, two = prepared(meas=11), prepared(left=4, right=7)
    whole, halves = (BasicSimulator().run(circuit, shots=SHOTS, memory=True).result() for circuit in (one, two))
    files = {
        "counts": whole.get_counts(),
        "counts-spaces": halves.get_counts(),
        "counts-hex": whole.data()["counts"],
        "memory": whole.get_memory(),
        "result": whole.to_dict(),
        "result-two-registers": halves.to_dict(),
    }
    for name, content in files.items():
        (folder / f"qiskit-{name}.json").write_text(json.dumps(content, default=str))
    sampled = StatevectorSampler().run([one], shots=SHOTS).result()
    for result in (whole, whole.get_counts(), halves.get_counts(), sampled, sampled[0], sampled[0].data.meas):
        yield result, Z
    yield StatevectorSampler().run([two], shots=SHOTS).result(), Z | {"key": "left,right"}


def make_ibm(folder: Path) -> Results:
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
    from qiskit.circuit import Parameter
    from qiskit.primitives import StatevectorSampler
    from qiskit_ibm_runtime import RuntimeEncoder

    def prepared(angle: Any = np.pi, metadata: dict[str, float] | None = None) -> QuantumCircuit:
        registers = QuantumRegister(len(PATTERN), "q"), ClassicalRegister(len(PATTERN), "meas")
        circuit = QuantumCircuit(*registers, metadata=metadata)
        circuit.rx(angle, EXCITED)
        circuit.measure(SITES, SITES)
        return circuit

    jobs = {
        "sampler": ([prepared()], Z),
        "sampler-scan": ([prepared(metadata={"h": h}) for h in (0.5, 1.5)], Z),
        "sampler-sweep": ([(prepared(Parameter("angle")), [[0.0], [np.pi]])], Z | {"entry": 1}),
    }
    for name, (pubs, options) in jobs.items():
        result = StatevectorSampler().run(pubs, shots=SHOTS).result()
        (folder / f"ibm-{name}.json").write_text(json.dumps(result, cls=RuntimeEncoder))
        yield result, options


def make_pennylane(folder: Path) -> Results:
    import pennylane as qml

    def run(measurement: Any, shots: int, bases: str = "z" * len(PATTERN)) -> Any:
        def circuit() -> Any:
            for site in SITES:
                if PATTERN[site]:
                    qml.X(site)
                if bases[site] != "z":
                    qml.Hadamard(site)
                if bases[site] == "y":
                    qml.S(site)
            return measurement()

        return qml.set_shots(qml.QNode(circuit, qml.device("default.qubit", wires=len(PATTERN), seed=0)), shots)()

    # Each site is an eigenstate of its letter here, so that a recipe read wrongly gives random bits.
    shadow = run(lambda: qml.classical_shadow(SITES, seed=0), 60, "zxyzxyzxyzx")
    np.save(folder / "pennylane-shadow.npy", shadow)
    np.savez_compressed(folder / "pennylane-shadow.npz", bits=shadow[0], recipes=shadow[1])
    samples, counts = run(qml.sample, SHOTS), run(qml.counts, SHOTS)
    np.save(folder / "pennylane-samples.npy", samples)
    (folder / "pennylane-counts.json").write_text(json.dumps({str(key): int(n) for key, n in counts.items()}))
    yield samples, Z | {"format": "pennylane"}
    yield counts, Z | {"format": "pennylane"}
    bits, recipes = run(lambda: qml.classical_shadow(SITES, seed=0), SHOTS)
    bits = np.where(recipes == 2, bits, PATTERN)
    yield qml.ClassicalShadow(bits, recipes), {}
    yield (bits, recipes), {"format": "pennylane"}


# A resonant pi pulse on distant atoms; a local detuning keeps all but the excited ones in the ground state.
RABI, DETUNING, SPACING = 2.0, 400.0, 20.0  # rad/µs, rad/µs, µm
DURATION = round(np.pi / RABI, 3)  # µs


def make_braket(folder: Path) -> Results:
    from braket.ahs import AnalogHamiltonianSimulation, AtomArrangement, DrivingField, LocalDetuning
    from braket.analog_hamiltonian_simulator.rydberg.rydberg_simulator import RydbergAtomSimulator
    from braket.circuits import Circuit
    from braket.default_simulator import StateVectorSimulator
    from braket.devices import LocalSimulator
    from braket.tasks import AnalogHamiltonianSimulationQuantumTaskResult, GateModelQuantumTaskResult

    atoms = AtomArrangement()
    for site in SITES:
        atoms.add((site * SPACING * 1e-6, 0.0))
    times = [0.0, DURATION * 1e-6]
    drive = DrivingField.from_lists(times, [RABI * 1e6] * 2, [0.0] * 2, [0.0] * 2)
    shift = LocalDetuning.from_lists(times, [DETUNING * 1e6] * 2, [1.0 - bit for bit in PATTERN])
    program = AnalogHamiltonianSimulation(atoms, drive + shift)
    saved = RydbergAtomSimulator().run(program.to_ir(), shots=SHOTS)
    (folder / "braket-analog.json").write_text(saved.json())
    result = AnalogHamiltonianSimulationQuantumTaskResult.from_object(saved)
    (folder / "braket-analog-counts.json").write_text(json.dumps(result.get_counts()))
    yield from ((saved, {}), (result, {}), (result.get_counts(), {}))

    circuit = Circuit().i(SITES).x(EXCITED).measure(list(reversed(SITES)))
    saved = StateVectorSimulator().run(circuit.to_ir("OPENQASM"), shots=SHOTS)
    (folder / "braket-gates.json").write_text(saved.json())
    # Some machines return only probabilities. The SDK's own reading of them is checked beside ours.
    probabilities = GateModelQuantumTaskResult.from_object(saved).measurement_probabilities
    saved = saved.copy(update={"measurements": None, "measurementProbabilities": probabilities})
    (folder / "braket-probabilities.json").write_text(saved.json())
    yield from ((saved, Z), (GateModelQuantumTaskResult.from_object(saved), Z))
    yield LocalSimulator().run(circuit, shots=SHOTS).result(), Z


def make_bloqade(folder: Path) -> Results:
    from bloqade.analog import save
    from bloqade.analog.atom_arrangement import Chain

    program = (
        Chain(len(PATTERN), lattice_spacing=SPACING)
        .rydberg.rabi.amplitude.uniform.constant(RABI, DURATION)
        .detuning.scale([1 - bit for bit in PATTERN])
        .constant("shift", DURATION)
        .batch_assign(shift=[DETUNING, DETUNING + 100])
    )
    for name, backend in {"python": program.bloqade.python(), "braket": program.braket.local_emulator()}.items():
        batch = backend.run(SHOTS)
        save(batch, str(folder / f"bloqade-{name}.json"))
        yield batch, {}


def make_matlab(folder: Path) -> Results:
    """Version 7.3, by hdf5storage: a struct with a matrix, text, a number and a cell array of labels."""
    import hdf5storage

    labels = np.array(["AFM", "PM"] * 7, dtype=object)
    run = {"shots": np.array([PATTERN] * 14, float), "basis": "x", "param": 0.5, "labels": labels}
    path = folder / "matlab-7.3.mat"
    hdf5storage.savemat(str(path), {"run": run}, store_python_metadata=False, truncate_existing=True)
    yield from ()


def make_xls(folder: Path) -> Results:
    """Excel 97's format, by xlwt: a merged label, and bit strings as numbers that are shown with their zeros."""
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("run")
    for column, name in enumerate(("label", "basis", "bits")):
        sheet.write(0, column, name)
    sheet.write_merge(1, SHOTS, 0, 0, "AFM")
    sheet.write_merge(1, SHOTS, 1, 1, "z")
    for row in range(1, SHOTS + 1):
        sheet.write(row, 2, int("".join(map(str, PATTERN))), xlwt.easyxf(num_format_str="0" * len(PATTERN)))
    book.save(str(folder / "excel-97.xls"))
    yield from ()


def make_packed(folder: Path) -> Results:
    """Bytes in the orders of NumPy, Stim and Qiskit; and counts with the register that `measure_all` leaves unused."""
    import stim
    from qiskit import QuantumCircuit
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.basic_provider import BasicSimulator

    circuit = QuantumCircuit(len(PATTERN), len(PATTERN))
    circuit.x(EXCITED)
    circuit.measure_all()
    counts = BasicSimulator().run(circuit, shots=5 * SHOTS).result().get_counts()
    (folder / "qiskit-unused-register.json").write_text(json.dumps(counts))
    yield counts, Z | {"sites": (len(PATTERN), None)}
    sampler = stim.Circuit(f"X {' '.join(map(str, EXCITED))}\nM {' '.join(map(str, SITES))}").compile_sampler()
    arrays = {
        "site0-left": np.packbits([PATTERN] * SHOTS, axis=1),
        "site0-right": StatevectorSampler().run([circuit], shots=SHOTS).result()[0].data.meas.array,
        "little": sampler.sample(SHOTS, bit_packed=True),
    }
    for order, array in arrays.items():
        np.save(folder / f"packed-{order}.npy", array)
        yield array, Z | {"width": len(PATTERN), "bit_order": order}


def make_dimod(folder: Path) -> Results:
    """dimod sorts the names as text, which puts s10 before s2."""
    import dimod

    for vartype, values in (("SPIN", [1 - 2 * bit for bit in PATTERN]), ("BINARY", PATTERN)):
        sample = {f"s{site}": values[site] for site in SITES}
        found = dimod.SampleSet.from_samples(sample, vartype, energy=-1, num_occurrences=SHOTS)
        for form, packed in (("packed", True), ("unpacked", False)):
            text = json.dumps(found.to_serializable(pack_samples=packed))
            (folder / f"dimod-{vartype.lower()}-{form}.json").write_text(text)
        found.to_pandas_dataframe().to_csv(folder / f"dimod-{vartype.lower()}.csv")
        yield from ((found, {}), (found.to_serializable(use_bytes=True), {}), (found.to_pandas_dataframe(), Z))


def make_pulser(folder: Path) -> Results:
    """A π pulse on the excited atoms, which stand far apart and are listed backwards."""
    import pulser
    from pulser.backend import BitStrings
    from pulser_simulation import QutipBackendV2, QutipConfig

    register = pulser.Register({f"q{site}": (40.0 * site, 0) for site in reversed(SITES)})
    sequence = pulser.Sequence(register, pulser.MockDevice)
    sequence.declare_channel("local", "rydberg_local", initial_target=[f"q{site}" for site in EXCITED])
    sequence.add(pulser.Pulse.ConstantPulse(100, 10 * np.pi, 0, 0), "local")
    result = QutipBackendV2(sequence, config=QutipConfig(observables=[BitStrings(num_shots=SHOTS)])).run()
    (folder / "pulser.json").write_text(result.to_abstract_repr())
    yield result, {}


def make_helios(folder: Path) -> Results:
    """hugr's own result class, with a list for a register, a tag for each bit, and one tag repeated."""
    from hugr.qsystem.result import QsysResult

    indexed = [(f"c[{site}]", PATTERN[site]) for site in reversed(SITES)]
    for entries in ([("c", bool(bit)) for bit in PATTERN], [("c", PATTERN)], indexed):
        yield (result := QsysResult([entries] * SHOTS)), Z
    forms = {"bitstrings": result.register_bitstrings(), "counts": result.register_counts()}
    for name, form in (forms | {"shots": [shot.entries for shot in result.results]}).items():
        (folder / f"helios-{name}.json").write_text(json.dumps(form))


def make_ionq(folder: Path) -> Results:
    """The classes of IonQ's client check the layout. They cannot tell the order of the bits."""
    from ionq_core import models

    def registers(value: Any) -> dict[str, Any]:
        return {"registers": {"output_all": value}}

    string = "".join(map(str, PATTERN))
    forms = {
        "shots": (models.IonqResultShotsJsonV2, [registers(PATTERN)] * SHOTS),
        "histogram": (models.IonqResultHistogramJsonV2, registers({string: SHOTS})),
        "probabilities": (models.IonqResultProbabilitiesJsonV2, registers({string: 1.0})),
    }
    for name, (model, content) in forms.items():
        result = model.from_dict({name: content})
        (folder / f"ionq-{name}.json").write_text(json.dumps(result.to_dict()))
        yield result, Z | ({"total_shots": SHOTS} if name == "probabilities" else {})


MAKERS = {
    "cirq": make_cirq,
    "pytket": make_pytket,
    "qiskit": make_qiskit,
    "ibm": make_ibm,
    "pennylane": make_pennylane,
    "braket": make_braket,
    "bloqade": make_bloqade,
    "packed": make_packed,
    "dimod": make_dimod,
    "pulser": make_pulser,
    "helios": make_helios,
    "ionq": make_ionq,
    "matlab": make_matlab,
    "xls": make_xls,
}


def check(sdk: str, result: Any, options: dict[str, Any]) -> None:
    from tndisc.shots import from_result

    shots = from_result(result, **options)
    if not (shots.bits == PATTERN).all():
        sys.exit(f"{sdk} {type(result).__name__}: read {shots.bits.tolist()}")
    print(f"{sdk} {type(result).__name__}: {shots.total} shots read back as the pattern")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sdks", nargs="*", default=list(MAKERS))
    parser.add_argument("--out", type=Path, default=ROOT / "tests/shots/readers/fixtures/sdk")
    parser.add_argument("--check", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.sdks) - set(MAKERS):
        parser.error(f"unknown SDK {unknown.pop()!r}; choose from {', '.join(MAKERS)}")
    warnings.filterwarnings("ignore", module="braket")  # the pulse is outside any real device's range
    sys.path.insert(0, str(ROOT / "packages"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) if arguments.check else arguments.out
        folder.mkdir(parents=True, exist_ok=True)
        for sdk in arguments.sdks:
            for result, options in MAKERS[sdk](folder):
                if arguments.check:
                    check(sdk, result, options)


if __name__ == "__main__":
    main()
