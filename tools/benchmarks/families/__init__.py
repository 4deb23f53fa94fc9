"""Simulated scans whose answer is known, and what a laboratory does to them, for calibrating the verdicts.

The modules `development` and `set_aside` each hold `FAMILIES` and `FAULTS`. Verdicts are designed on the first alone,
so that the second tests them on physics and faults that they were not fitted to. Once it has shaped the verdicts, its
entries join `development` and new ones are set aside. Names seed the shots, so an entry keeps its name when it moves.

    from families import development, scan
    found = scan(development.FAMILIES["Ising chain"], development.FAULTS["stuck site"], "uneven", seed=3)
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))  # the samplers in `support` are shared with the tests

from ._scans import CLEAN, GRIDS, Family, Fault, Scan, deal, scan

__all__ = ["CLEAN", "GRIDS", "Family", "Fault", "Scan", "deal", "scan"]
