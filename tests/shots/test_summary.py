import json

import numpy as np
import pytest

from tndisc import shots as sh

RNG = np.random.default_rng(0)


def noise(rows, basis, label):
    return sh.from_arrays(RNG.integers(0, 2, (rows, 6)), basis, label=label)


def test_summary_weighs_rows_by_their_counts():
    table = sh.from_arrays(
        [[0, 1], [1, 1], [1, 0]], [[0, 0], [0, 0], [1, 2]], counts=[3, 1, 2], label=["a", "a", ""], param=[1, 1, np.nan]
    )
    assert json.loads(json.dumps(sh.summarize(table), allow_nan=False)) == {
        "shots": 6,
        "sites": 2,
        "dropped": 0,
        "groups": [
            {"label": "a", "param": 1.0, "basis": "z", "shots": 4, "mean_bit": [0.25, 1.0]},
            {"label": None, "param": None, "basis": "xy", "shots": 2, "mean_bit": [1.0, 0.0]},
        ],
        "warnings": [],
    }
    assert sh.summarize(table.take([]))["groups"] == []


def test_random_bases_are_pooled_without_false_warnings():
    random = [noise(3000, RNG.integers(0, 3, (3000, 6)), label) for label in "ab"]
    summary = sh.summarize(sh.concatenate(random))
    assert [(group["basis"], group["shots"]) for group in summary["groups"]] == [("random", 3000)] * 2
    assert summary["warnings"] == []
    with_z = sh.summarize(sh.concatenate([*random, noise(500, "z", "a")]))
    assert {group["basis"] for group in with_z["groups"]} == {"z", "random"}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([noise(90, "z", "a"), noise(30, "z", "b")], "Class imbalance: 'a' has 90 shots and 'b' 30"),
        ([noise(30, "z", "a"), noise(30, "z", "b"), noise(5, "x", "b")], "Basis x occurs in only one class, 'b'"),
        ([noise(30, "z", "PM"), noise(30, "z", "pm")], "look alike"),
        ([noise(30, "z", "PM"), sh.from_arrays([[0, 1] * 3], "z", counts=30, label="AFM")], "--spin-flip"),
    ],
)
def test_warnings(parts, message):
    (warning,) = sh.data_warnings(sh.concatenate([*parts, noise(500, "y", "")]))
    assert message in warning
