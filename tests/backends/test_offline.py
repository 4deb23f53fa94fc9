"""Circuits out as OpenQASM and counts back as JSON, with Cirq's own reader and simulator as the provider."""

import contextlib
import json
import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest

from support.buyer import Command
from support.circuit_cases import oracle, random_classifier, random_source, random_state
from support.offline import answer, read_qasm
from support.remote import CIRCUITS, COUNTS, coin, counts
from tndisc.backends import CountsPending, export_circuit, open_backend
from tndisc.circuits import imps_circuit, product_circuit


@pytest.fixture
def offline(tmp_path, messages):
    return lambda **options: open_backend("offline", run_dir=tmp_path, notify=messages.append, **options)


def pending(backend, circuits, shots=10):
    with pytest.raises(CountsPending) as stop:
        backend.run(circuits, shots)
    return stop.value.missing


@pytest.mark.parametrize("format", ["qasm", "qasm3"])
@pytest.mark.parametrize("fresh", [False, True])
def test_each_form_is_the_same_circuit(offline, tmp_path, format, fresh):
    gates = random_classifier(1, n_classes=4, window=2, burn_in=0, gate_set="native")
    circuit = imps_circuit(gates, random_source(2))
    backend = offline(circuit_format=format, fresh_qubits=fresh)
    (id,) = pending(backend, [circuit])
    text = (tmp_path / f"circuits/{id}.qasm").read_text()
    assert ("reset" in text, "include" in text) == (not fresh, format == "qasm")
    np.testing.assert_allclose(oracle(read_qasm(text)), oracle(circuit), atol=1e-9)
    assert backend.cost([circuit], 10)[0].qubits == len(read_qasm(text).all_qubits())

    gates, sites = random_classifier(1, n_classes=4, window=2, gate_set="native"), random_state(5, 2, 2)
    text = export_circuit(gates, format, fresh_qubits=fresh)
    assert ("reset" in text) != fresh
    np.testing.assert_allclose(oracle(read_qasm(text), np.kron(*sites)), oracle(product_circuit(gates, sites)))


def test_each_call_waits_for_counts_of_its_own(offline, tmp_path):
    backend = offline()
    assert len(pending(backend, [*CIRCUITS, coin()], [10, 10, 10, 0])) == 3
    answer(tmp_path)
    assert counts(backend.run([*CIRCUITS, coin()], [10, 10, 10, 0])) == [*COUNTS, [0, 0]]
    assert len(pending(backend, CIRCUITS)) == 3
    assert counts(offline().run(CIRCUITS, 10)) == COUNTS
    assert len(list(tmp_path.glob("circuits/*.qasm"))) == 6


def test_missing_and_extra_files_are_named_and_none_is_touched(offline, tmp_path, messages):
    first, *others = pending(offline(), CIRCUITS)
    answer(tmp_path)
    (tmp_path / f"counts/{first}.json").rename(tmp_path / "counts/first.json")
    before = {path: path.read_bytes() for path in tmp_path.glob("counts/*")}
    with pytest.raises(CountsPending, match=f"missing for 1 of 3 circuit.*{first}"):
        offline(circuit_format="qasm3").run(CIRCUITS, 10)
    assert "1 extra file(s)" in messages[0]
    assert messages[0].endswith("first.json")
    assert before == {path: path.read_bytes() for path in tmp_path.glob("counts/*")}
    versions = [(tmp_path / f"circuits/{id}.qasm").read_text()[9] for id in (first, *others)]
    assert versions == ["3", "2", "2"]  # What has run stays as it ran.


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is not JSON"),
        ("{'01': 10}", "is not JSON"),
        ("[4, 6]", "one object of counts"),
        ('{"1": 10}', "key '1', but this circuit measures 2 bit"),
        ('{"001": 10}', "measures 2 bit"),
        ('{"counts": {"01": 10}}', "key 'counts'"),
        ('{"01": 0.4, "00": 0.6}', "not probabilities"),
        ('{"01": -1}', "whole numbers"),
        ('{"01": NaN}', "whole numbers"),
        ('{"01": true}', "whole numbers"),
        ('{"01": 1e30}', "whole numbers"),
        ('{"01": 4, "01": 6}', "twice"),
        ("{}", "no shots"),
    ],
)
def test_malformed_counts_are_named(offline, tmp_path, content, message):
    (id,) = pending(offline(), CIRCUITS[:1])
    (path := tmp_path / f"counts/{id}.json").write_text(content)
    with pytest.raises(ValueError, match=f"{id}.json.*{message}"):
        offline().run(CIRCUITS[:1], 10)
    assert path.read_text() == content


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_too_few_shots_are_a_problem_and_more_are_kept(offline, tmp_path, messages, encoding):
    given = [{"01": 7}, {"0x2": 12.0}, {"11": 10, "00": 0}]
    for id, each in zip(pending(offline(), CIRCUITS), given, strict=True):
        (tmp_path / f"counts/{id}.json").write_text(json.dumps(each), encoding=encoding)
    outcomes = offline().run(CIRCUITS, 10)
    assert counts(outcomes) == [[0, 7, 0, 0], [0, 0, 12, 0], COUNTS[2]]
    assert "holds 7 of 10 shots" in outcomes[0].problem
    assert outcomes[1].problem is None
    assert "more shots than were asked" in messages[0]


def test_a_gate_that_cannot_be_written_is_named(offline):
    swap = cirq.Circuit(cirq.SWAP(*cirq.LineQubit.range(2))) + coin()
    with pytest.raises(ValueError, match=r"SWAP.*rotations and CNOTs"):
        offline().run([swap], 1)


def listed(folder):
    return [entry["shots"] for entry in json.loads((folder / "circuits.json").read_text())["circuits"].values()]


def test_a_changed_command_withdraws_the_circuits_that_it_abandons(offline, tmp_path, messages):
    pending(offline(), CIRCUITS, 10_000)
    pending(offline(), CIRCUITS[:2], 100)
    assert listed(tmp_path) == [100, 100]
    assert len(list(tmp_path.glob("circuits/*.qasm"))) == 2
    assert "Withdrew 3 circuit(s)" in messages[-1]


def test_counts_that_come_for_a_withdrawn_circuit_are_used(offline, tmp_path):
    (first,) = pending(offline(), CIRCUITS[:1], 1000)
    pending(offline(), CIRCUITS[:1], 10)
    (tmp_path / f"counts/{first}.json").write_text('{"01": 1000}')
    assert counts(offline().run(CIRCUITS[:1], 10)) == COUNTS[:1]


def test_more_shots_are_topped_up_and_the_output_says_so(offline, tmp_path, messages):
    pending(offline(), CIRCUITS, 50)
    answer(tmp_path)
    pending(offline(), CIRCUITS, 60)
    answer(tmp_path)
    assert [outcome.counts.sum() for outcome in offline().run(CIRCUITS, 60)] == [60] * 3
    assert listed(tmp_path) == [50] * 3 + [10] * 3
    assert "Reused 150 shots" in messages[-1]


@pytest.mark.parametrize("kind", ["refine", "adaptive"])
def test_completing_a_short_file_changes_no_later_round(offline, tmp_path, messages, kind):
    def finishes():
        with contextlib.suppress(CountsPending):
            Command(kind)(offline())
            return True

    assert not finishes()
    answer(tmp_path)
    whole = (path := min(tmp_path.glob("counts/*"))).read_text()
    path.write_text('{"0": 1}')
    while not finishes():
        answer(tmp_path)
    assert any("short" in message and "holds 1 of" in message for message in messages)
    before = listed(tmp_path)
    path.write_text(whole)
    assert finishes()
    assert listed(tmp_path) == before
    assert sum(before) == Command(kind).budget


def test_a_folder_of_release_7ef82c3_keeps_its_counts_and_the_id_that_it_waits_for(offline, tmp_path):
    shutil.copytree(Path(__file__).with_name("fixtures") / "offline_7ef82c3", tmp_path, dirs_exist_ok=True)
    ids = [{path.stem for path in tmp_path.glob(f"{kind}/*")} for kind in ("circuits", "counts")]
    backend = offline()
    assert counts(backend.run(CIRCUITS[:2], 10)) == COUNTS[:2]
    assert set(pending(backend, CIRCUITS[2:])) == ids[0] - ids[1]
    answer(tmp_path)
    assert counts(offline().run(CIRCUITS, 10)) == COUNTS
    assert listed(tmp_path) == [10] * 3
