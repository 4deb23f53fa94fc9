"""What the vendors' services return, compared with their own clients where those can run without the service."""

import json
from collections import Counter
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from support.shots import BITS, PATTERN, lines, multiset, rows_of, write
from tndisc import shots as sh

SDK = Path(__file__).parent / "fixtures" / "sdk"
Z = {"basis": "z"}
STRINGS = ["".join(map(str, row)) for row in BITS]


def load(name):
    return json.loads((SDK / name).read_text())


def histogram(table):
    return {row[3]: count for row, count in multiset(table).items()}


def test_quantinuum_registers_read_as_pytket_reads_them():
    from pytket import Bit
    from pytket.extensions.quantinuum.backends.quantinuum import _convert_result

    registers = {"c": STRINGS, "leak": ["0"] * len(STRINGS)}
    expected = _convert_result(registers).get_shots([Bit("c", site) for site in range(11)]).tolist()
    numbers = {"c": [str(int(string, 2)) for string in STRINGS]}
    for document, options in [
        ({"status": "completed", "results": registers}, {"key": "c"}),
        ({"results": {"c": STRINGS}}, {}),
        ({"results": numbers}, {"width": 11}),
        (registers, {"key": "c", "bit_order": "site0-right"}),
        (registers, {"key": "c", "format": "quantinuum"}),
        ({"results": {"a": [s[7:] for s in STRINGS], "b": [s[:7] for s in STRINGS]}}, {"key": "a,b"}),
    ]:
        assert sh.from_result(document, **Z, **options).bits.tolist() == expected
    for options, question in (({}, "--key"), ({"key": "c"}, "--bit-order")):
        with pytest.raises(ValueError, match=question):
            sh.from_result(registers, **Z, **options)


def test_ionq_keys_that_look_like_bit_strings_read_as_cirq_reads_them():
    import cirq_ionq

    shares = {"1": 0.125, "10": 0.25, "11": 0.125, "100": 0.5}
    job = {"id": "a", "status": "completed", "backend": "qpu", "stats": {"qubits": 7}, "metadata": {"shots": 200}}
    result = cirq_ionq.Job(Mock(get_results=Mock(return_value=shares)), job).results()
    expected = {f"{key:07b}": count for key, count in result.counts().items()}
    told = {"format": "ionq", "width": 7, "total_shots": 200}
    for document, options in [
        (result, {}),
        (shares, told),
        ({"first": {"0": 1.0}, "second": shares}, told | {"entry": 1}),
        ({"histogram": shares}, {"width": 7, "total_shots": 200}),
        ({"qubits": 7, "shots": 200, "data": {"histogram": shares}}, {}),
        ({key: round(200 * share) for key, share in shares.items()}, {"format": "ionq", "width": 7}),
    ]:
        assert histogram(sh.from_result(document, **Z, **options)) == expected
    for left_out in told:
        options = {key: value for key, value in told.items() if key != left_out}
        with pytest.raises(ValueError, match="--" + left_out.replace("_", "-")):
            sh.from_result(shares, **Z, **options)


def test_counts_whose_keys_may_be_decimal_are_not_read_silently():
    counts, left = {"1": 2, "10": 3}, Z | {"bit_order": "site0-left"}
    with pytest.raises(ValueError, match="--format ionq"):
        sh.from_result(counts, **left)
    assert "--format ionq" in sh.from_result(counts, width=4, **left).notes[0]
    assert histogram(sh.from_result({"6": 2, "10": 3}, width=4, format="cirq", **Z)) == {"0110": 2, "1010": 3}


def test_probabilities_become_counts_and_rounding_is_reported(tmp_path):
    options = Z | {"bit_order": "site0-left", "total_shots": 100}
    table = sh.from_result({"001": 1 / 3, "011": 1 / 3, "111": 1 / 3}, **options)
    assert "they give 99 shots" in table.notes[0]
    assert histogram(sh.read(write(tmp_path, "001 0.125\n011 0.875\n"), **options | {"total_shots": 8})) == {
        "001": 1,
        "011": 7,
    }
    with pytest.raises(ValueError, match="not a probability"):
        sh.from_result({"01": 30}, **options)


@pytest.mark.parametrize("spelling", ["{:.1f}", "{:.18e}", "{:.2f}"])
def test_a_histogram_may_write_its_counts_as_floats(tmp_path, spelling):
    counts = {"0011": 10, "1000": 100, "0111": 1}
    path = write(tmp_path, lines(([key, spelling.format(n)] for key, n in counts.items()), " "))
    assert histogram(sh.read(path, bit_order="site0-left", **Z)) == counts


def test_queras_bare_results():
    """Bloqade keeps the service's result as it came."""
    (batch,) = load("bloqade-python.json").values()
    (task,) = batch["tasks"][0][1].values()
    result = task["task_result_ir"]
    shots = result["shot_outputs"]
    shots.append(shots[0] | {"pre_sequence": [0] + [1] * 10})
    images = [{key: shot[key] for key in ("pre_sequence", "post_sequence")} for shot in shots]
    for document in (result, {"measurements": images}, images):
        table = sh.from_result(document)
        assert (table.bits.tolist(), table.dropped, table.bases.any()) == ([PATTERN] * 4, 1, False)
    with pytest.raises(ValueError, match="finished"):
        sh.from_result({"task_status": "Enqueued", "shot_outputs": []})


def test_a_braket_task_without_shots_says_so():
    result = load("braket-gates.json") | {"measurements": None}
    result["taskMetadata"]["shots"] = 0
    for document in (result, {key: value for key, value in result.items() if key != "measuredQubits"}):
        with pytest.raises(ValueError, match="the task has no shots"):
            sh.from_result(document, **Z)


def test_a_manifest_gives_each_circuit_of_a_job_its_basis(tmp_path):
    write(tmp_path, (SDK / "ibm-sampler-sweep.json").read_text(), "job.json")
    text = "".join(f'[[source]]\npath = "job.json"\nentry = {n}\nbasis = "{b}"\n' for n, b in enumerate("xz"))
    table = sh.read(write(tmp_path, text, "job.toml"))
    assert multiset(table) == Counter({("", None, "x" * 11, "0" * 11): 4, ("", None, "z" * 11, STRINGS[0]): 4})
    assert table.notes == ()
    with pytest.raises(ValueError, match="only 2"):
        sh.read(tmp_path / "job.json", entry=2, **Z)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("form", ["columns", "strings", "array"])
def test_digits_that_code_a_basis_and_an_outcome(tmp_path, first, form):
    digits = np.vstack([[0, 1, 2, 3], np.random.default_rng(0).integers(0, 6, (20, 4))])
    expected = sh.from_arrays(1 - digits % 2, np.array([1, 2, 0])[digits // 2])
    path = write(tmp_path, lines(digits + first, " " if form == "columns" else ""))
    if form == "array":
        np.save(path := tmp_path / "shadow.npy", digits + first)
    with pytest.raises(ValueError, match="--outcome-codes") as refusal:
        sh.read(path)
    assert "--missing" not in str(refusal.value)
    assert rows_of(sh.read(path, outcome_codes=f"{first}=x-,x+,y-,y+,z1,z0")) == rows_of(expected)
    for wrong in ("x-,x+", "x-,x-", "up,down"):
        with pytest.raises(ValueError, match=r"outcome_codes|--column|not a string"):
            sh.read(path, outcome_codes=wrong)


def test_chains_of_samples_are_put_end_to_end():
    bits = np.random.default_rng(0).integers(0, 2, (3, 8, 5))
    table = sh.from_result(1.0 - 2 * bits, **Z)
    assert table.bits.tolist() == [row for chain in bits.tolist() for row in chain]
    assert "3 chains of 8 samples of 5 sites" in table.notes[0]
    assert sh.from_result({"samples": bits, "param": [1, 2, 3]}, **Z).params.tolist() == [1] * 8 + [2] * 8 + [3] * 8
    with pytest.raises(ValueError, match="--format netket"):
        sh.from_result(bits.swapaxes(0, 1), **Z)
    assert sh.from_result(bits.swapaxes(0, 1), format="netket", **Z).notes == ()


def test_advice_on_unknown_json_leads_somewhere():
    with pytest.raises(ValueError, match="no kind of result that can be read"):
        sh.from_result({"job": {"status": "done"}, "owner": "me"})
    counts = {"first": {"011": 2}, "second": {"001": 1}}
    with pytest.raises(ValueError, match="--key first or second"):
        sh.from_result(counts)
    assert histogram(sh.from_result(counts, key="second", format="cirq", **Z)) == {"001": 1}
    nested = {"basis": "x", "run": {"samples": BITS.tolist()}}
    assert rows_of(sh.from_result(nested)) == rows_of(sh.from_arrays(BITS, "x"))
