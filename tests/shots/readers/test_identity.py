"""Which qubit, atom or variable a column is, and the counts and flags beside the outcomes."""

import json
from pathlib import Path

import cirq
import numpy as np
import pytest
from hugr.qsystem.result import QsysResult

from support.shots import BITS, PATTERN, write
from tndisc import shots as sh
from tndisc.lattice import Lattice

SDK = Path(__file__).parent / "fixtures" / "sdk"
BITS_12 = [*PATTERN, 1]
RING = [*(cirq.GridQubit(0, x) for x in range(6)), *(cirq.GridQubit(1, x) for x in reversed(range(6)))]
Z = {"basis": "z"}


def run(qubits, measured):
    prepare = [cirq.X(qubit) for qubit, bit in zip(qubits, BITS_12, strict=True) if bit]
    return cirq.Simulator().run(cirq.Circuit(prepare, measured), repetitions=2)


def test_grid_qubits_stay_in_their_ring(tmp_path):
    result = run(RING, cirq.measure(*RING))
    for table in (sh.from_result(result, **Z), sh.read(write(tmp_path, cirq.to_json(result)), **Z)):
        assert (table.lattice, table.bits[0].tolist()) == (Lattice(1, 12), BITS_12)
        assert "--shape 2x6" in table.notes[0]
    assert sh.from_result(result, shape="2x6", **Z).bits[0].tolist() == BITS_12[:6] + BITS_12[:5:-1]


@pytest.mark.parametrize("measure", [cirq.measure, cirq.measure_each])
def test_grid_qubits_that_were_sorted_out_of_their_line_are_put_back(measure):
    places = [*((0, x) for x in range(5)), (1, 4), *((2, x) for x in reversed(range(5))), (3, 0)]
    line = [cirq.GridQubit(*place) for place in places]
    assert sh.from_result(run(line, measure(*sorted(line))), **Z).bits[0].tolist() in (BITS_12, BITS_12[::-1])


def test_grid_qubits_on_no_path_are_their_lattice():
    grid = cirq.GridQubit.rect(3, 4, top=5, left=8)
    table = sh.from_result(run(grid, cirq.measure(*sorted(grid, key=str))), **Z)
    assert (table.lattice, table.bits[0].tolist()) == (Lattice(3, 4), BITS_12)


def test_the_register_that_measure_all_leaves_unused_is_asked_about():
    path, options = SDK / "qiskit-unused-register.json", Z | {"format": "qiskit"}
    with pytest.raises(ValueError, match=r"always 0.*--site-range 11:.*--width 22"):
        sh.read(path, **options)
    assert sh.read(path, sites=(11, None), **options).bits.tolist() == [PATTERN]
    assert sh.read(path, width=22, **options).bits.tolist() == [[0] * 11 + PATTERN]


def test_a_bare_register_may_be_from_either_of_quantinuums_machines():
    path = SDK / "helios-bitstrings.json"
    with pytest.raises(ValueError, match=r"--format helios.*--bit-order site0-right"):
        sh.read(path, format="quantinuum", **Z)
    assert sh.read(path, format="helios", **Z).bits.tolist() == [PATTERN] * 4
    assert sh.read(path, format="quantinuum", bit_order="site0-right", **Z).bits.tolist() == [PATTERN[::-1]] * 4


def test_leaked_shots_are_named_and_can_be_dropped():
    leaked = np.arange(len(BITS)) % 5 == 0
    result = QsysResult(
        [[("c", row), ("leaked", flag)] for row, flag in zip(BITS.tolist(), leaked.tolist(), strict=True)]
    )
    kept = sh.from_result(result, key="c", **Z)
    assert kept.bits.tolist() == BITS.tolist()
    assert "--column leaked=drop" in kept.notes[0]
    clean = sh.from_result(result, columns={"leaked": "drop"}, **Z)
    assert (clean.bits.tolist(), clean.dropped) == (BITS[~leaked].tolist(), 3)


def test_a_shot_that_exits_early_is_dropped_and_counted():
    table = sh.from_result(QsysResult([[("c", PATTERN)], [("c", PATTERN[:3])], [("c", PATTERN)]]), **Z)
    assert (table.bits.tolist(), table.dropped) == ([PATTERN] * 2, 1)


def test_ionqs_first_shots_are_decimal(tmp_path):
    path = write(tmp_path, json.dumps(["11", "10", "11"]))
    with pytest.raises(ValueError, match="--format ionq"):
        sh.read(path, **Z)
    assert sh.read(path, format="ionq", width=5, **Z).bits.tolist() == [
        [1, 1, 0, 1, 0],
        [0, 1, 0, 1, 0],
        [1, 1, 0, 1, 0],
    ]


def test_dimods_counts_and_labels_hold_even_if_a_key_names_its_array():
    table = sh.read(SDK / "dimod-spin-unpacked.json", key="sample_data/data")
    assert (table.bits.tolist(), table.total) == ([PATTERN], 4)


@pytest.mark.parametrize("retype", [str.upper, lambda text: text.replace("num_occurrences", "Num Occurrences")])
def test_an_annealers_table_in_other_spellings(tmp_path, retype):
    table = sh.read(write(tmp_path, retype((SDK / "dimod-spin.csv").read_text())), **Z)
    assert (table.bits.tolist(), table.total) == ([PATTERN], 4)


@pytest.mark.parametrize(("name", "role"), [("counts", "count"), ("leakage", "drop")])
def test_an_array_in_another_group_is_not_ignored_in_silence(name, role):
    document = {"run": {"shots": np.tile(BITS, (2, 1)).tolist()}, "extra": {name: [1, 0] * 14}}
    assert f"--column extra/{name}={role}" in sh.from_result(document, key="run/shots", **Z).notes[0]
    assert sh.from_result(document, key="run/shots", columns={f"extra/{name}": role}, **Z).total == 14
