"""A study whose cells take a moment each, and share one set of compiled programs."""

import copy
import tomllib

TINY = """
[hamiltonian.tfim]
classes = { AFM = { h = 0.1 }, PM = { h = 10 } }
scan = { param = "h", start = 0.5, stop = 1.5, count = 7, input_chi = 2 }

[grid]
chi = 2
window = 2
shots = [200, 400]
seed = { count = 6 }

[settings]
sites = 6
effort = 0.01
max_gates = 3
"""


def tiny(changes=None):
    """The study as a mapping, with two cells. Each dotted key of `changes` is set, or removed if its value is None."""
    study = tomllib.loads(TINY)
    for path, value in ({"grid.shots": 200, "grid.seed": [0, 1]} | (changes or {})).items():
        *parents, key = path.split(".")
        table = study
        for parent in parents:
            table = table.setdefault(parent, {})
        if value is None:
            del table[key]
        else:
            table[key] = copy.deepcopy(value)
    return study
