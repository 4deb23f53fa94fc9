"""Simulated states: every offset and copy of an order, and a warning where a solver fell short."""

import functools

import jax
import numpy as np
import pytest

from support.studies import tiny
from tndisc import imps, study
from tndisc import tn_core as tn
from tndisc.cli import main
from tndisc.study import batch


def rotations(pattern):
    return {int((pattern * 8)[shift : shift + 4], 2) for shift in range(len(pattern))}


def assert_equal_shares(window, basis, pattern):
    shares = np.asarray(tn.outcome_probabilities(window, [basis] * 4))[list(rotations(pattern))]
    assert shares.sum() > 0.75
    np.testing.assert_allclose(shares, shares.mean(), atol=0.03)


@pytest.mark.parametrize(
    ("chain", "basis", "pattern"),
    [
        (tn.rydberg(4.0, blockade=2.3), 0, "100"),
        (tn.rydberg(4.0, blockade=3.6), 0, "1000"),
        (tn.annni(0.1, kappa=1.0), 0, "1100"),
        (tn.cong(0.5, -4.0), 1, "10"),
        (tn.pauli_chain({"ZZ": 1.0, "X": -0.2}), 0, "10"),  # neither a parity nor a cell is declared
    ],
)
def test_an_order_takes_every_offset(chain, basis, pattern):
    assert_equal_shares(study.ground_windows([chain], 4)[0], basis, pattern)


def test_a_chain_with_no_such_order_gives_its_centre():
    [found] = tn.ground_states([tn.tfim(1.0)], 32, jax.random.key(0))
    np.testing.assert_array_equal(tn.bulk_window(found.state, 4).tensors, tn.window(found.state, 4).tensors)


@pytest.mark.parametrize(
    ("chain", "name", "value"), [("ferro-ising", "h", 0.5), ("tfim", "h", 0.5), ("rydberg", "delta", 3.0)]
)
def test_a_sweep_has_the_states_of_the_training_shots(chain, name, value):
    sweep = study.Sweep(chain, name, [value])
    [infinite], [finite] = sweep.windows(4, [value]), study.ground_windows([tn.named_chain(chain, **{name: value})], 4)
    np.testing.assert_allclose(tn.density_matrix(infinite), tn.density_matrix(finite), atol=3e-3)
    assert (len(infinite.boundary) == 4) == (chain == "tfim")  # its one-site cell holds both orders already
    assert sweep.warnings == ()


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(tn, "ground_states", functools.partial(tn.ground_states, max_sweeps=1, tolerance=1e-15))
    monkeypatch.setattr(imps, "ground_state_scan", functools.partial(imps.ground_state_scan, tolerance=0, max_steps=1))


def test_unconverged_states_are_reported(hurried):
    with pytest.warns(study.ConvergenceWarning, match="DMRG did not converge at H = 1 ZZ - 1 X:"):
        study.sample("tfim", {"h": 1.0}, shots=1)
    with pytest.warns(study.ConvergenceWarning, match="infinite ground state did not converge"):
        study.ground_windows([tn.tfim(1.0)], 4, infinite_chi=4)
    [warning] = study.Sweep("tfim", "h", np.arange(1, 9) / 4).warnings
    assert "did not converge at h = 0.25; h = 0.5;" in warning
    assert "and 2 more" in warning


def test_the_command_line_prints_one_line(hurried, tmp_path, capsys):
    assert main(["sample", "--hamiltonian", "tfim", "--param", "h=1", "--out", str(tmp_path / "shots.csv")]) == 0
    [line] = [line for line in capsys.readouterr().err.splitlines() if "converge" in line.lower()]
    assert line.startswith("Warning: DMRG did not converge")


def test_a_study_keeps_its_warnings_when_it_resumes(hurried, tmp_path):
    description = tiny({"grid.seed": 0, "hamiltonian.tfim.scan": None})
    for reused in (0, 1):
        done = batch.run_study(description, tmp_path)
        assert done.reused == reused
        [warning] = done.results["warnings"]
        assert warning.startswith("tfim: DMRG did not converge")


def test_runs_on_one_copy_of_a_broken_symmetry_are_flagged():
    spins = {"up": [1.0, 0.0], "down": [0.0, 1.0]}
    states = {name: tn.window(tn.left_canonical(np.reshape(spin * 2, (2, 1, 2, 1))), 2) for name, spin in spins.items()}
    model, sweep = (
        study.train_on_states(states, chi=2, effort=0.1),
        study.Sweep("ferro-ising", "h", [0.3, 5.0], input_chi=2),
    )
    assert study.scan_states(model, sweep).points[0].p == pytest.approx(0.5, abs=0.02)
    warnings = study.scan_states(model, sweep, backend=study.open_backend("exact")).warnings
    assert any(warning.startswith("At 0.3 in h the ground state breaks a symmetry") for warning in warnings)
