import json
import re
from dataclasses import replace
from pathlib import Path

import cirq
import jax
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

from support.tasks import noisy_neel, tiled
from tndisc import shots, study
from tndisc.lattice import Lattice, Patch
from tndisc.report import render
from tndisc.study._train.options import TrainingOptions
from tndisc.study._train.patch import chosen_patch

VERSION_2 = Path(__file__).with_name("fixtures") / "model-v2.npz"


def classes(first, second, shape=(6, 6), **options):
    return shots.concatenate(
        tiled(cell, shape, seed=seed, label=cell, **options) for seed, cell in enumerate([first, second])
    )


@pytest.fixture(scope="module")
def stored():
    """`train(classes("ferro", "rows"), window="2x3", chi=2, effort=0.3)`."""
    return study.load_model(VERSION_2)


def test_a_model_trained_on_one_orientation_and_sublattice_knows_them_all():
    data, rng = classes("even", "rows"), np.random.default_rng(0)
    model, pinned = (study.train(data, window="2x2", effort=0.3, symmetries=each) for each in (None, "none"))
    others = shots.concatenate([tiled("odd", label="even"), tiled("columns", label="rows")])
    others = replace(others, bits=others.bits ^ (rng.integers(2, size=(400, 1)) * (others.labels == "rows")[:, None]))
    assert study.score(model, others)["f1_circuit"] > 0.85
    assert study.score(pinned, others)["f1_circuit"] < 0.7


@pytest.mark.parametrize(
    ("first", "second", "symmetries", "warned"),
    [
        ("ferro", "rows", "all", None),
        ("even", "rows", "all", None),
        ("rows", "columns", "shifts", "orientation"),
        ("even", "odd", "none", "sublattice"),
    ],
)
@pytest.mark.parametrize("side", [4, 16, 33])
def test_symmetries_that_would_merge_two_classes_are_left_out(first, second, symmetries, warned, side):
    patch, warnings = chosen_patch(classes(first, second, (side, side), count=50), TrainingOptions(window="2x2"))
    assert patch.symmetries == symmetries
    assert [warned in each for each in warnings] == [True] * bool(warned)


def test_noise_keeps_every_symmetry():
    for count in (2, 5, 30, 500):
        noise = classes("ferro", "rows", misread=0.5, count=count)
        assert chosen_patch(noise, TrainingOptions()) == (Patch(Lattice(3, 3), symmetries="all"), [])


@pytest.mark.parametrize(
    ("shape", "window", "expected"),
    [
        ((8, 8), None, (3, 3)),
        ((2, 9), None, (2, 4)),
        ((9, 2), None, (4, 2)),
        ((8, 8), 6, (1, 6)),
        ((8, 8), (2, 4), (2, 4)),
    ],
)
def test_the_window_suits_the_lattice(shape, window, expected):
    assert chosen_patch(classes("ferro", "even", shape), TrainingOptions(window=window))[0].shape.shape == expected


def test_a_line_longer_than_a_row_reads_the_rows_end_to_end_and_says_so():
    patch, (warning,) = chosen_patch(classes("ferro", "rows", (4, 4)), TrainingOptions(window=16))
    assert (patch.shape, patch.symmetries, "--window 3x3" in warning) == (Lattice(1, 16), "none", True)


def test_version_2_opens_and_scores_as_it_recorded(stored):
    assert stored.patch == Patch(Lattice(2, 3), (0, 3, 4, 1, 2, 5), "all")
    for test in (stored.held_out, study.train_test_split(classes("ferro", "rows")).test):
        scores = study.score(stored, test)
        assert scores == pytest.approx({name: stored.info[name] for name in scores})


def test_only_a_patch_takes_version_2_and_any_path_comes_back(stored, tmp_path):
    def saved(model):
        study.save_model(model, tmp_path / "model", overwrite=True)
        with np.load(tmp_path / "model") as archive:
            return json.loads(archive["header"].tobytes())["version"], study.load_model(tmp_path / "model").patch

    other = Patch(Lattice(3, 2, -1), (5, 0, 1, 2, 4, 3), "shifts")
    assert saved(replace(stored, patch=other)) == (2, other)
    assert saved(replace(stored, patch=None, held_out=None)) == (1, None)


def test_the_patch_survives_jax(stored):
    assert jax.jit(lambda model: model)(stored).patch == study.stack_models([stored] * 2).patch == stored.patch


@pytest.mark.parametrize("format", ["qasm", "qasm3", "cirq", "tket", "quantinuum", "ionq"])
def test_every_export_names_the_site_of_each_qubit(stored, format):
    found = re.findall(r"qubit (\d): row (\d), column (\d)", study.export(stored, format))
    assert np.array(found, int).tolist() == [[qubit, *place] for qubit, place in enumerate(stored.patch.places)]


def test_the_exported_circuit_loaded_as_it_says_gives_what_predict_does(stored):
    text, pictures = study.export(stored, fresh_qubits=True), np.random.default_rng(0).integers(2, size=(6, 2, 3))
    sites = np.array(re.findall(r"qubit (\d): row (\d), column (\d)", text), int)
    circuit = circuit_from_qasm(text)
    (label,) = next(op.qubits for op in circuit.all_operations() if cirq.is_measurement(op))
    expected = study.predict(stored, shots.from_arrays(pictures, "z")).probabilities[:, 1]
    assert np.ptp(expected) > 0.1
    for picture, chance in zip(pictures, expected, strict=True):
        load = cirq.Circuit(cirq.X(cirq.NamedQubit(f"data_{k}")) for k, row, column in sites if picture[row, column])
        whole = load + cirq.drop_terminal_measurements(circuit)
        (spin,) = cirq.Simulator(dtype=np.complex128).simulate_expectation_values(whole, cirq.Z(label))
        assert (1 - spin.real) / 2 == pytest.approx(chance, abs=1e-6)


def test_a_scan_is_blind_to_the_orientation_that_each_run_settled_on(stored):
    runs = [tiled(cell, (7, 7), seed=seed + 5, param=seed) for seed, cell in enumerate(["rows", "columns", "ferro"])]
    rows, columns, ferro = (point.p for point in study.scan(stored, shots.concatenate(runs)).points)
    assert abs(rows - columns) < 0.03 < 0.3 < rows - ferro


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (classes("ferro", "rows", (2, 8)), {"window": "3x3"}, "3x3 sites does not fit in shots of 2x8 sites"),
        (classes("ferro", "rows"), {"window": "1x8"}, "does not fit in shots of 6x6 sites"),
        (classes("ferro", "rows"), {"window": "9x9"}, "2 to 64 sites, not 9x9"),
        (classes("ferro", "rows"), {"window": "3by3"}, "a shape like 3x3"),
        (classes("ferro", "rows", levels=3), {}, "3 levels: map them to two"),
        (noisy_neel(sites=16), {"window": "3x3"}, "--shape, such as 4x4"),
        (classes("ferro", "rows"), {"offsets": 2}, "use --symmetries"),
        (noisy_neel(), {"symmetries": "all"}, "for a chain, use --offsets"),
    ],
)
def test_training_names_what_does_not_fit(data, options, message):
    with pytest.raises(ValueError, match=message):
        study.train(data, **options)


@pytest.mark.parametrize("use", [study.predict, study.scan])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (noisy_neel(sites=36), "--shape, such as 6x6"),
        (tiled("rows", (8, 2), param=0), "does not fit in shots of 8x2"),
        (tiled("rows", param=0, levels=3), "--level-map 0,1,1"),
        (replace(tiled("rows", param=0), lattice=Lattice(6, 6, 1)), "square lattice, but .* as a triangular"),
    ],
)
def test_a_model_names_the_shots_that_it_cannot_read(stored, use, data, message):
    with pytest.raises(ValueError, match=message):
        use(stored, data)


def test_predictions_name_each_site_by_its_row_and_column(stored):
    header = study.predict(stored, tiled("rows", (2, 3), count=1)).to_csv().splitlines()[0]
    assert header.endswith("s0_0,s0_1,s0_2,s1_0,s1_1,s1_2")


@pytest.mark.slow
def test_a_patch_trained_for_states_tells_apart_states_whose_shots_in_z_are_alike():
    """|+⟩ on every site, against |+⟩ and |-⟩ on alternate rows."""
    in_z = classes("ferro", "rows", (2, 4), misread=0.5)
    data = shots.concatenate([in_z, replace(classes("ferro", "rows", (2, 4), misread=0), bases=1 + 0 * in_z.bases)])
    model = study.train(data, window="2x2", target="states", chi=2, effort=0.2)
    for answer, cell in enumerate(model.classes):
        state = replace(tiled(cell, (2, 2), misread=0, count=1), bases=np.ones((1, 4), int))
        assert study.predict(model, state).probabilities[0, answer] > 0.9


def test_the_report_draws_the_path(stored):
    files = render(study.training_results(stored))
    assert re.findall(r">(\d)</text>", files["figures/path.svg"].decode()) == list("012345")
    assert "a patch of 2 × 3 sites" in files["report.html"]
