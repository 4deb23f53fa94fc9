import pytest


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("shots.csv --readout-error 0.01", "like 0.01,0.08"),
        ("shots.csv --readout-error 0.6,0.6", "sum to less than 1"),
        ("shots.csv --for shots --readout-error 0.01,0.08", "--for states only"),
        ("--hamiltonian tfim --state a:h=0 --state b:h=9 --for shots", "apply to shot files"),
    ],
)
def test_bad_flags_for_states(tndisc, files, flags, message):
    assert message in " ".join(tndisc(f"train {flags} --out new.npz", 2).err.split())
