import json
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest

from support.tasks import noisy_neel
from tndisc import shots, study

VERSION_1 = Path(__file__).with_name("fixtures") / "model-v1.npz"


def edited(tmp_path, header=None, **changes):
    with np.load(VERSION_1) as archive:
        arrays = dict(archive) | changes
    text = json.dumps(json.loads(arrays["header"].tobytes()) | (header or {}))
    arrays["header"] = np.frombuffer(text.encode(), np.uint8)
    np.savez(path := tmp_path / "edited.npz", **{name: array for name, array in arrays.items() if array is not None})
    return path


def test_a_model_comes_back_whole_and_is_not_overwritten_unasked(neel_model, tmp_path):
    model = replace(neel_model, classes=("=Néel", "<b>相"))
    study.save_model(model, path := tmp_path / "model")
    back = study.load_model(path)
    assert (back.classes, back.info, back.summary()) == (model.classes, model.info, model.summary())
    ours, theirs = (jax.tree.flatten((each.gates, each.tensors, each.rivals)) for each in (model, back))
    assert ours[1] == theirs[1]
    assert all(np.array_equal(a, b) for a, b in zip(ours[0], theirs[0], strict=True))
    with pytest.raises(FileExistsError, match="--overwrite"):
        study.save_model(model, path)


def test_version_1_opens_and_scores_as_it_recorded():
    model = study.load_model(VERSION_1)
    assert (model.classes, model.chi, model.window, model.gates.burn_in) == (("AFM", "PM"), 2, 4, 4)
    scores = study.score(model, study.train_test_split(noisy_neel()).test)
    assert scores == pytest.approx({name: model.info[name] for name in scores})
    assert scores["f1_tensor"] > 0.8


def test_every_truncation_gets_a_message(tmp_path):
    data = VERSION_1.read_bytes()
    for size in range(0, len(data), 97):
        (path := tmp_path / "cut.npz").write_bytes(data[:size])
        with pytest.raises(ValueError, match="truncated"):
            study.load_model(path)


def test_a_flipped_byte_is_refused_or_harmless(tmp_path):
    data, rng = VERSION_1.read_bytes(), np.random.default_rng(0)
    expected = study.load_model(VERSION_1).summary()
    for place in rng.integers(len(data), size=200):
        (path := tmp_path / "flipped.npz").write_bytes(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :])
        try:
            assert study.load_model(path).summary() == expected
        except ValueError as error:
            assert "flipped.npz" in str(error)


@pytest.mark.parametrize(
    ("header", "changes", "message"),
    [
        ({"version": 2}, {}, "upgrade tndisc"),
        ({"format": "other"}, {}, "not a tndisc model"),
        ({}, {"D": None}, "'D' is missing"),
        ({}, {"R": np.array([np.nan, 1])}, "not finite"),
        ({}, {"R": np.array([{}, 1], object)}, "damaged"),
        ({}, {"circuit0.readout.pairs": np.array([[0, 7], [1, 0]])}, "on 2 qubits"),
    ],
)
def test_a_wrong_archive_is_named(tmp_path, header, changes, message):
    with pytest.raises(ValueError, match=message):
        study.load_model(edited(tmp_path, header, **changes))


def test_other_files_are_named(tmp_path):
    (path := tmp_path / "shots.csv").write_text("label,basis,s0\n")
    with pytest.raises(ValueError, match="not a tndisc model"):
        study.load_model(path)
    with pytest.raises(FileNotFoundError, match="no model file"):
        study.load_model(tmp_path / "absent")


def test_a_stored_model_knows_its_training_shots_and_keeps_its_test_shots(neel_model, tmp_path):
    study.save_model(neel_model, tmp_path / "model")
    test = study.train_test_split(noisy_neel()).test
    for path in tmp_path / "model", VERSION_1.with_name("model-v1-with-shots.npz"):
        model = study.load_model(path)
        assert np.array_equal(shots.distinct(shots.without_used(noisy_neel(), model.trained_on)).counts, test.counts)
        assert (model.held_out.classes, model.held_out.counts.tolist()) == (test.classes, test.counts.tolist())


def test_the_record_is_typed_and_info_keeps_what_is_not_ours(neel_model):
    assert neel_model.record.to_dict() == neel_model.info
    assert neel_model.record.data.test_shots == 160
    noted = replace(neel_model, info={**neel_model.info, "seed": "lost", "lab": "B2"}).with_record(loss=1.0)
    with pytest.warns(UserWarning, match="leaves out seed: expected `int"):
        assert (noted.record.seed, noted.record.loss) == (None, 1.0)
    assert (noted.info["seed"], noted.info["lab"]) == ("lost", "B2")


def test_a_scan_does_not_lose_its_offsets_to_a_damaged_record(neel_model):
    damaged = replace(neel_model, info={**neel_model.info, "data": neel_model.info["data"] | {"offsets": "2"}})
    with pytest.raises(ValueError, match=r"damaged at data\.offsets"):
        study.scan(damaged, noisy_neel())
    with pytest.warns(UserWarning, match="leaves out data"):  # a model made by hand may use the key for its own ends
        assert study.Model(neel_model.classes, neel_model.gates, info={"data": "run 7"}).record.data is None
