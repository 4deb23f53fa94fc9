"""`discover` on 20 values of 32 sites, as a whole command with its report, at 2000 and at 20,000 shots a value."""

import tempfile
from pathlib import Path

from _commands import tndisc
from _harness import row, start

if __name__ == "__main__":
    start(__doc__)
    usage = []
    with tempfile.TemporaryDirectory() as folder:
        for shots in 1000, 10_000:
            chain = "--hamiltonian xy --param h=0.3:1.7:20 --window 32"
            tndisc(f"sample {chain} --bases z,x --shots {shots} --out {shots}.csv", Path(folder))
            usage.append(tndisc(f"discover {shots}.csv --out {shots}", Path(folder), f"empty-{shots}"))
    few, many = usage
    ratio = f"{many.seconds / few.seconds:.1f}×"
    row("`discover`, 20 values × 20,000 shots × 32 sites", str(many), f"2000 shots: {few}", ratio)
