"""The files in fixtures/sdk were written by the SDKs themselves: see tools/make_sdk_fixtures.py."""

import copy
import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from support.shots import PATTERN, rows_of, write
from tndisc import shots as sh

SDK = Path(__file__).parent / "fixtures" / "sdk"
Z = {"basis": "z"}
QISKIT = Z | {"format": "qiskit"}

# file: (the fewest options that read it, its params)
FILES = {
    "cirq-one-key.json": (Z, None),
    "cirq-key-a-qubit.json": (Z, None),
    "cirq-default-key-reversed.json": (Z, None),
    "cirq-sweep.json": (Z, [0.5, 1.5]),
    "pytket-shots.json": (Z, None),
    "pytket-counts-bits-reversed.json": (Z, None),
    "qiskit-counts.json": (QISKIT, None),
    "qiskit-counts-spaces.json": (QISKIT, None),
    "qiskit-counts-hex.json": (QISKIT | {"width": 11}, None),
    "qiskit-memory.json": (QISKIT, None),
    "qiskit-result.json": (Z, None),
    "qiskit-result-two-registers.json": (Z | {"key": "left,right"}, None),
    "pennylane-counts.json": (Z | {"format": "pennylane"}, None),
    "pennylane-samples.npy": (Z | {"format": "pennylane"}, None),
    "braket-gates.json": (Z, None),
    "braket-probabilities.json": (Z, None),
    "ibm-sampler.json": (Z, None),
    "ibm-sampler-scan.json": (Z, [0.5, 1.5]),
    "ibm-sampler-sweep.json": (Z | {"entry": 1}, None),
    "braket-analog.json": ({}, None),
    "braket-analog-counts.json": ({}, None),
    "bloqade-python.json": ({}, [400, 500]),
    "bloqade-braket.json": ({}, [400, 500]),
    **{
        f"packed-{order}.npy": (Z | {"width": 11, "bit_order": order}, None)
        for order in ("site0-left", "site0-right", "little")
    },
    **{f"dimod-{kind}-{form}.json": ({}, None) for kind in ("spin", "binary") for form in ("packed", "unpacked")},
    "dimod-spin.csv": (Z, None),
    "dimod-binary.csv": (Z, None),
    "pulser.json": ({}, None),
    "helios-shots.json": (Z, None),
    "helios-counts.json": (Z | {"format": "helios"}, None),
    "ionq-shots.json": (Z, None),
    "ionq-histogram.json": (Z, None),
    "ionq-probabilities.json": (Z | {"total_shots": 4}, None),
}


def load(name):
    return json.loads((SDK / name).read_text())


@pytest.mark.parametrize("name", FILES)
def test_each_sdk_file_reads_as_the_pattern_and_needs_its_options(name):
    options, params = FILES[name]
    table = sh.read(SDK / name, **options)
    assert (table.bits == PATTERN).all()
    assert not table.bases.any()
    assert table.total == 4 * len(params or [None])
    assert params == (None if table.params is None else np.unique(table.params).tolist())
    for left_out in options:
        with pytest.raises(ValueError, match=r"--[a-z]"):
            sh.read(SDK / name, **{key: value for key, value in options.items() if key != left_out})


@pytest.mark.parametrize(("name", "options"), [("shadow.npz", {}), ("shadow.npy", {"format": "pennylane"})])
def test_pennylane_recipes(name, options):
    """Each site was prepared in an eigenstate of its letter, so only that basis gives a certain outcome."""
    table = sh.read(SDK / f"pennylane-{name}", **options)
    matched = table.bases == sh.parse_bases("zxyzxyzxyzx", 11)
    assert matched.any(axis=0).all()
    assert (table.bits == PATTERN)[matched].all()
    assert 0.4 < (table.bits == PATTERN)[~matched].mean() < 0.6


def test_no_sdk_is_imported():
    code = (
        "import sys; from tndisc.shots import read; read(sys.argv[1:], basis='z');"
        "print({'jax', 'pandas', 'cirq', 'pytket', 'scipy'} & set(sys.modules))"
    )
    files = [SDK / "cirq-one-key.json", SDK / "pytket-shots.json"]
    assert subprocess.check_output([sys.executable, "-c", code, *files], text=True).strip() == "set()"


def test_cirq_objects():
    import cirq

    qubits = cirq.LineQubit.range(11)
    prepare = cirq.Circuit(cirq.X(qubit) for qubit, bit in zip(qubits, PATTERN, strict=True) if bit)

    def run(*ending):
        return cirq.Simulator().run(prepare + cirq.Circuit(*ending), repetitions=2)

    keyed = [cirq.measure(qubit, key=f"m{qubit.x}") for qubit in qubits]
    for result in (run(cirq.measure(*qubits, key="m")), run(keyed), run(cirq.measure(*qubits[::-1]))):
        assert sh.from_result(result, **Z).bits.tolist() == [PATTERN] * 2
    with_flag = run(keyed, cirq.measure(cirq.q(11), key="flag"))
    with pytest.raises(ValueError, match="--key"):
        sh.from_result(with_flag, **Z)
    assert sh.from_result(with_flag, key="m*", **Z).bits.tolist() == [PATTERN] * 2
    with pytest.raises(ValueError, match="several times a shot"):
        sh.from_result(run([cirq.measure(qubit, key="m") for qubit in qubits]), **Z)


def test_pytket_objects():
    from pytket import Bit
    from pytket.backends.backendresult import BackendResult
    from pytket.utils.outcomearray import OutcomeArray

    shots = OutcomeArray.from_readouts([PATTERN[::-1]] * 2)
    for name in (lambda site: Bit("c", site), lambda site: Bit(f"m{site}", 0)):
        result = BackendResult(shots=shots, c_bits=[name(site) for site in reversed(range(11))])
        assert sh.from_result(result, **Z).bits.tolist() == [PATTERN] * 2


def parallel_task(rng, sweep_time, status="Completed"):
    """Two interleaved chains of three atoms, as a device task with empty traps and a failed shot."""
    before, after = (rng.random((40, 6)) < 0.9).astype(int), rng.integers(0, 2, (40, 6))
    chains = [[4, 2, 0], [1, 3, 5]]
    mapping = [
        {"cluster_index": [0, chain], "global_location_index": trap, "cluster_location_index": traps.index(trap)}
        for trap in range(6)
        for chain, traps in enumerate(chains)
        if trap in traps
    ]
    shots = [
        {"shot_status": "Completed", "pre_sequence": pre, "post_sequence": post}
        for pre, post in zip(before.tolist(), after.tolist(), strict=True)
    ]
    shots.append({"shot_status": "MissingMeasurement", "pre_sequence": [], "post_sequence": []})
    task = {
        "task_ir": {"lattice": {"sites": [[6e-6 * (t // 2), 3e-5 * (t % 2)] for t in range(6)], "filling": [1] * 6}},
        "metadata": {"sweep_time": sweep_time, "rabi": 15},
        "parallel_decoder": {"mapping": mapping},
        "task_result_ir": {"task_status": status, "shot_outputs": shots},
    }
    kept = [
        (1 - post[traps]).tolist()
        for pre, post in zip(before, after, strict=True)
        for traps in chains
        if pre[traps].all()
    ]
    return task, kept


def batch(*tasks):
    return {
        "bloqade.task.batch.RemoteBatch": {
            "tasks": [[i, {"bloqade.task.braket.BraketTask": t}] for i, t in enumerate(tasks)]
        }
    }


def test_bloqade_splits_chains_drops_empty_traps_and_skips_unfinished_tasks():
    rng = np.random.default_rng(0)
    (first, early), (second, late), (waiting, _) = (
        parallel_task(rng, 0.5),
        parallel_task(rng, 2),
        parallel_task(rng, 3, "Enqueued"),
    )
    table = sh.from_result(batch(first, waiting, second, waiting | {"task_result_ir": None}))
    assert table.bits.tolist() == early + late
    assert table.params.tolist() == [0.5] * len(early) + [2] * len(late)
    assert table.total + table.dropped == 2 * 2 * 41
    assert table.notes == ("2 of its 4 tasks had not finished and were skipped.",)
    second["metadata"]["rabi"] = 10
    with pytest.raises(ValueError, match="--param-key rabi or sweep_time"):
        sh.from_result(batch(first, second))
    assert set(sh.from_result(batch(first, second), param_key="rabi").params) == {15, 10}
    with pytest.raises(ValueError, match="none of its tasks has finished"):
        sh.from_result(batch(waiting))


def braket(positions, filling, *shots):
    document = load("braket-analog.json")
    register = {"sites": [[f"{x}e-6", f"{y}e-6"] for x, y in positions], "filling": filling}
    document["additionalMetadata"] = {"action": {"setup": {"ahs_register": register}}}
    document["measurements"] = [
        {"shotMetadata": {"shotStatus": status}, "shotResult": {"preSequence": pre, "postSequence": post}}
        for status, pre, post in shots
    ]
    return document


def test_braket_splits_distant_copies_but_not_a_ladder():
    shots = [
        ("Success", [1] * 6, [0, 1, 1, 1, 0, 1]),
        ("Success", [1, 0, 1, 1, 1, 1], [0, 0, 1, 0, 0, 1]),
        ("Failure", None, None),
    ]
    apart, ladder = (braket([(5 * x, y) for y in (0, gap) for x in range(3)], [1] * 6, *shots) for gap in (24, 10))
    table = sh.from_result(apart)
    assert (table.bits.tolist(), table.dropped) == ([[1, 0, 0], [0, 1, 0], [1, 1, 0]], 3)
    for whole in (sh.from_result(apart, width=6), sh.from_result(ladder)):
        assert (whole.bits.tolist(), whole.dropped) == ([[1, 0, 0, 0, 1, 0]], 2)
        assert "not listed along one straight line" in whole.notes[0]


def test_traps_left_empty_on_purpose_are_no_sites():
    shots = [("Success", [1, 0, 1], [0, 0, 1]), ("Success", [1, 1, 1], [1, 1, 1])]
    table = sh.from_result(braket([(0, 0), (5, 0), (10, 0)], [1, 0, 1], *shots))
    assert (table.bits.tolist(), table.dropped) == ([[1, 0]], 1)


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("{'011': 2}", QISKIT, [("", None, "zzz", "110", 2)]),
        ('// run 1\n```json\n{"011": 2.0}\n```', QISKIT, [("", None, "zzz", "110", 2)]),
        ('{"011": 2}'.encode("utf-16"), Z | {"bit_order": "site0-left"}, [("", None, "zzz", "011", 2)]),
        ('{"010": 2}', Z, [("", None, "zzz", "010", 2)]),
        (
            '{"basis": "x", "label": "PM", "param": 2, "counts": {"01": 3}}',
            {"format": "cirq"},
            [("PM", 2, "xx", "01", 3)],
        ),
        ('{"grg": 2, "erg": 5}', {}, [("", None, "zzz", "010", 2)]),
    ],
)
def test_counts(tmp_path, text, options, rows):
    assert rows_of(sh.read(write(tmp_path, text, "counts.txt"), **options)) == rows


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('{"01": 0.25, "10": 0.75}', QISKIT, "probabilities"),
        ('{"01": 1, "01": 2}', QISKIT, "occurs twice"),
        ('{"01": 1, "011": 2}', QISKIT, "same sites"),
        ('{"01": null}', QISKIT, "not a count"),
        ('{"0xff": 1}', QISKIT | {"width": 3}, "8 bits where 3"),
        ('{"5": 1, "10": 2}', QISKIT, "not a string of 0 and 1"),
        ('[{"01": 1}, {"01": 2}]', QISKIT, "several sets"),
        ('{"01": 1, "1', QISKIT, "cut short"),
        ("{}", QISKIT, "no shots"),
        ("[[0, 1], [0]]", Z, "ragged"),
        ("[" * 100_000, Z, "nested deeper than the limit of 100"),
        ((SDK / "cirq-one-key.json").read_text(), QISKIT, "this is a cirq result"),
        ((SDK / "qiskit-result.json").read_text(), Z | {"bit_order": "site0-left"}, "fixes its own order"),
        ((SDK / "braket-analog.json").read_text().replace("Success", "SUCCESS", 1), {}, "does not define"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refuses(tmp_path, text, options, message):
    with pytest.raises(ValueError, match=message):
        sh.read(write(tmp_path, text, "result.json"), **options)


def test_tuples_as_keys_and_unknown_objects():
    assert sh.from_result(Counter({(0, 1, 1): 2}), **Z).bits.tolist() == [[0, 1, 1]]
    with pytest.raises(ValueError, match="from a str; for files use read"):
        sh.from_result("result.json")


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".json")])
def test_a_damaged_result_is_refused_without_a_crash(name):
    rng = np.random.default_rng(0)
    original, refused = load(name), 0
    for _ in range(80):
        node = document = copy.deepcopy(original)
        while True:
            key = list(node)[rng.integers(len(node))] if isinstance(node, dict) else int(rng.integers(len(node)))
            if not (isinstance(node[key], dict | list) and node[key] and rng.random() < 0.85):
                break
            node = node[key]
        node[key] = [None, "x", -1, 10**30, [], {}, [[]], 0.5][rng.integers(8)]
        try:
            assert sh.from_result(document, **FILES[name][0]).total > 0
        except ValueError:
            refused += 1
    assert refused
