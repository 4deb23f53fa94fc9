import re

import numpy as np
import pytest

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
