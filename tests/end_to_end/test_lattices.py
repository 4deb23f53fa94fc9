import json
import re

import numpy as np
import pytest

from support import classical
from support.reports import Page
from support.tasks import tiled


@pytest.fixture
def files(tmp_path):
    """Snapshots of 6 × 6 sites as an array and as rows of text; and the same with a last site that is always 3."""
    bits = np.concatenate([tiled(cell, count=30).bits for cell in ("ferro", "rows")])
    for name, outcomes in {"bits": bits, "levels": np.where(np.arange(36) == 35, 3, bits)}.items():
        np.save(tmp_path / f"{name}.npy", outcomes.reshape(-1, 6, 6))
        np.savetxt(tmp_path / f"{name}.txt", outcomes, "%d")
        rows = [["AB"[row // 30], *map(str, shot)] for row, shot in enumerate(outcomes)]
        header = ["label", *(f"s{site}" for site in range(36))]
        (tmp_path / f"{name}.csv").write_text("".join(",".join(row) + "\n" for row in [header, *rows]))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("inspect bits.txt --shape 5x5", "5x5 has 25 sites, but its shots have 36 sites, as 6x6"),
        ("inspect bits.npy --shape 5x5", r"5x5 fits no axes of its outcomes, which have shape \(60, 6, 6\)"),
        ("train bits.csv --shape 6x6 --window 7x7 --out m.npz", "7x7 sites does not fit in shots of 6x6"),
        ("inspect levels.txt --levels 3", "column 36: the outcome 3 is beyond the 3 levels"),
        ("inspect levels.csv --levels 3", "the outcome 3 is beyond the 3 levels"),
        ("inspect levels.npy --shape 6x6 --levels 3", "the outcome 3 is beyond the 3 levels"),
        ("train levels.csv --shape 6x6 --levels 4 --out m.npz", "--level-map 0,1,1,1 or --level-map parity"),
    ],
)
def test_what_does_not_fit_gets_one_message(tndisc, files, line, message):
    (error,) = tndisc(f"{line} --basis z", status=2).err.splitlines()
    assert re.search(message, error)


def suggested(finished):
    return re.search(r"Next: tndisc (.*)", finished.out + finished.err)[1]


@pytest.mark.slow
def test_four_commands_lead_from_an_array_of_snapshots_to_a_circuit(tndisc, tmp_path):
    temperatures = np.linspace(1.5, 3.5, 9)
    snapshots = [classical.ising((12, 12), t, 200, seed, jx=-1, jy=-1) for seed, t in enumerate(temperatures)]
    np.savez(tmp_path / "array.npz", bits=np.transpose(snapshots, (3, 2, 0, 1)), params=temperatures)
    data = "array.npz --axes x,y,param,shot --basis z"

    train = suggested(tndisc(f"discover {data} --out phases"))
    found = json.loads((tmp_path / "phases/results.json").read_text())
    (boundary,) = found["transitions"]
    assert boundary["value"] == pytest.approx(classical.ISING_CRITICAL, abs=0.3)
    assert found["phases"][0]["label"] == "A-checkerboard-z"
    ordered = np.array(found["structure_factors"][0]["values"])
    assert ordered.argmax() == ordered.size // 2  # at (π, π)
    (lengths,) = (each["lengths"] for each in found["correlation_lengths"])
    assert lengths[0] == 12 > 2 > lengths[-1]
    files = Page(found).files
    assert {"figures/structure-factor.svg", "figures/correlation-length.svg"} <= files.keys()

    model = tndisc(f"{train} --effort 0.2 --json").json
    assert model["patch"]["shape"] == [3, 3] and model["f1_circuit"] > 0.8
    scan = tndisc(f"scan model.npz {data} --json").json
    assert scan["transition"]["value"] == pytest.approx(classical.ISING_CRITICAL, abs=0.4)
    tndisc("export model.npz --out model.qasm")
    assert len(re.findall(r"// qubit \d: row [012], column [012]", (tmp_path / "model.qasm").read_text())) == 9


@pytest.mark.slow
def test_the_command_that_discover_suggests_for_three_levels_trains(tndisc, tmp_path):
    cells = ["ferro"] * 3 + ["rows"] * 3
    bits = np.concatenate([tiled(cell, (4, 4), seed=seed).bits for seed, cell in enumerate(cells)])
    bits *= np.random.default_rng(0).integers(1, 3, bits.shape, np.uint8)
    np.savez(tmp_path / "levels.npz", bits=bits, param=np.repeat(np.arange(6), 200))
    train = suggested(tndisc("discover levels.npz --basis z --levels 3 --shape 4x4 --out phases"))
    assert tndisc(f"{train} --window 2x2 --chi 2 --effort 0.2 --json").json["f1_circuit"] > 0.8
