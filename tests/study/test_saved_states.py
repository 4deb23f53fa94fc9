import shutil

import h5py
import numpy as np
import pytest

from support.saved_states import FIXTURES, density, random_tensors, reduced, unpacked, write_itensor_mps
from tndisc import study
from tndisc.mps_files import from_arrays

TENSORS = random_tensors([1, 2, 3, 3, 2, 1])


@pytest.fixture
def manifest(tmp_path):
    for h in (0.5, 2, 10):
        np.savez(tmp_path / f"h={h}.npz", *TENSORS)

    def write(text):
        (tmp_path / "states.toml").write_text(text)
        return tmp_path / "states.toml"

    return write


def test_a_manifest_lists_states_as_it_does_shots(manifest, tmp_path):
    unpacked("tenpy-cat", tmp_path)
    path = manifest("""
        [[source]]
        path = "h=*.npz"
        name_pattern = 'h=(?P<param>[\\d.]+)'
        label_ranges = { ordered = [0, 0.5], disordered = [5, inf] }
        cell = 2
        [[source]]
        path = "tenpy-cat.h5"
        key = "psi"
        label = "ordered"
        param_key = "simulation_parameters/model_params/g"
    """)
    assert study.holds_states([path])
    saved = study.read_states(path)
    assert saved.labels == ("ordered", None, "disordered", "ordered")
    assert (saved.params, saved.max_window) == ((0.5, 2, 10, 0.2), 5)
    assert saved.names[1] == str(tmp_path / "h=2.npz")
    both = (reduced(TENSORS, 2, 1) + reduced(TENSORS, 2, 2)) / 2
    np.testing.assert_allclose(density(saved.windows(2)[0]), both, atol=1e-12)
    with pytest.raises(ValueError, match=r"h=0\.5\.npz has 5 sites, too few for a window of 6"):
        saved.windows(6)


def test_a_pattern_takes_several_groups_of_one_file(tmp_path):
    for name in ("t=10/psi", "t=2/psi", "initial"):
        write_itensor_mps(tmp_path / "quench.h5", TENSORS, name)
    saved = study.read_states(tmp_path / "quench.h5", key="t=*", name_pattern=r"t=(?P<param>\d+)")
    assert dict(zip(saved.params, saved.names, strict=True)) == {t: f"{tmp_path}/quench.h5/t={t}/psi" for t in (2, 10)}
    with pytest.raises(ValueError, match="choose among initial, t=10/psi, t=2/psi"):
        study.read_states(tmp_path / "quench.h5", key="time*")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('basis = "z"', "basis applies to shots"),
        ('lable = "a"', "did you mean 'label'"),
        ("cell = 0", "cell must be a whole number of at least 1"),
        ('key = "psi"', "no HDF5 file"),
        ("label_ranges = { a = [0, 1] }", r"h=2\.npz: cannot label it by ranges of param"),
        ("param = 3\nname_pattern = 'h=(?P<param>\\d)'", "its name says 2"),
    ],
)
def test_a_bad_manifest_is_refused(manifest, line, message):
    with pytest.raises(ValueError, match=message):
        study.read_states(manifest(f'[[source]]\npath = "h=2.npz"\n{line}'))


def test_states_and_shots_do_not_mix(manifest, tmp_path):
    (tmp_path / "shots.csv").write_text("basis,bits\nz,01\n")
    assert not study.holds_states(manifest('[[source]]\npath = "*.csv"\nbasis = "z"'))
    with pytest.raises(ValueError, match=r"h=2\.npz holds a state and .*shots\.csv does not"):
        study.holds_states([tmp_path / "states.toml", tmp_path / "h=2.npz"])


def test_the_key_decides_in_a_file_of_both_a_state_and_shots(tmp_path):
    with h5py.File(path := write_itensor_mps(tmp_path / "run.h5", TENSORS), "a") as file:
        file["shots"] = np.eye(4, dtype=int)
    assert [study.holds_states(path, key=key) for key in (None, "psi", "p*", "shots")] == [True, True, True, False]


def test_a_compressed_file_is_read_and_keeps_its_name(tmp_path):
    packed = FIXTURES / "tenpy-finite-sz.h5.gz"
    assert study.holds_states(packed)
    saved = study.read_states([packed, unpacked("tenpy-finite-sz", tmp_path)])
    np.testing.assert_array_equal(*(window.tensors for window in saved.windows(3)))
    with pytest.raises(ValueError, match=r"fixtures/tenpy-spin-1\.h5\.gz: site 0 has 3 states"):
        study.read_states(FIXTURES / "tenpy-spin-1.h5.gz")


def test_files_sampled_with_one_seed_get_their_own_noise(tmp_path):
    files = [shutil.copy(FIXTURES / "quimb.npz", tmp_path / name) for name in ("a.npz", "a.npz", "b.npz")]
    counts = [study.sample_saved(study.read_states(file), window=4).counts.tolist() for file in files]
    assert counts[0] == counts[1] != counts[2]


def test_training_takes_the_labelled_states_and_their_flipped_images(monkeypatch):
    monkeypatch.setattr("tndisc.study._train.training.train_on_states", lambda *given, **options: (*given, options))
    short, state = from_arrays(random_tensors([1, 2, 1])), from_arrays(TENSORS)
    saved = study.SavedStates((state, short, state), ("a", None, "b"), (0.0, 1.0, 2.0), ("x", "y", "z"))
    classes, options = study.train_on_saved(saved, spin_flip="x", chi=2)
    assert options == {"params": {"a": 0, "b": 2}, "chi": 2}
    whole = reduced(TENSORS, 5, 0)
    np.testing.assert_allclose([density(each) for each in classes["b"]], [whole, whole[::-1, ::-1]], atol=1e-12)
    spread = study.SavedStates((state,) * 3, ("a", "a", "b"), (0.0, 1.0, 2.0), ("x", "y", "z"))
    assert study.train_on_saved(spread)[1] == {"params": None}
    with pytest.raises(ValueError, match="at least two classes"):
        study.train_on_saved(study.SavedStates((state,), ("a",), (None,), ("x",)))
