"""`reproduce` from cold, with an empty compilation cache, and again with the cache that it left."""

import tempfile
from pathlib import Path

from _commands import tndisc
from _harness import row, start

if __name__ == "__main__":
    start(__doc__)
    for line in "reproduce --quick", "reproduce":
        with tempfile.TemporaryDirectory() as folder:
            cold, warm = (tndisc(line, Path(folder)) for _ in range(2))
        row(f"`{line}`", f"cold: {cold}", f"warm: {warm}", f"{cold.seconds / warm.seconds:.1f}×")
