"""How near `discover` comes to the critical point and ν of the infinite system, from shots of several sizes.

Each row is a model at fixed sizes. Its data sets differ in their seeds, their couplings, and where the grid falls
around the critical point. Name rows to run only those; `--shots 4` takes four times as many shots.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from scipy.optimize import brentq

from tndisc import shots, study
from tndisc.shots import Shots

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support import classical
from support.sizes import chains, tori

LENGTHS, SIDES = (10, 16, 24, 34, 48), (8, 14, 22, 32)


class DataSet(NamedTuple):
    tables: tuple[Shots, ...]
    critical: float | None = None
    nu: float | None = None


def grid(centre: float, half_width: float, values: int, rng: np.random.Generator) -> np.ndarray:
    """An even grid, whose middle is up to two steps from the centre."""
    step = 2 * half_width / (values - 1)
    return centre * (1 + np.linspace(-half_width, half_width, values) + step * rng.uniform(-2, 2))


def xy_chain(
    rng: np.random.Generator, more: int, gamma: float, lengths: tuple[int, ...] = LENGTHS, basis: str = "z"
) -> DataSet:
    j = rng.uniform(0.6, 1.6)
    bonds = {"zz": j * (1 + gamma) / 2, "yy": j * (1 - gamma) / 2}
    fields, seed = grid(j, rng.uniform(0.3, 0.5), 21, rng), rng.integers(2**32)
    return DataSet(
        chains(lengths, fields, lambda h: {"x": h, **bonds}, basis=basis, count=1500 * more, seed=seed), j, 1
    )


def ising_torus(rng: np.random.Generator, more: int) -> DataSet:
    jy = rng.uniform(0.6, 1)
    critical = brentq(lambda t: np.sinh(2 / t) * np.sinh(2 * jy / t) - 1, 1, 3)
    temperatures, seed = grid(critical, 0.12, 13, rng), rng.integers(2**32)
    return DataSet(tori(classical.ising, SIDES, temperatures, count=1000 * more, seed=seed, jy=jy), critical, 1)


def potts_torus(rng: np.random.Generator, more: int) -> DataSet:
    critical = classical.potts_critical(3)
    temperatures, seed = grid(critical, 0.08, 13, rng), rng.integers(2**32)
    tables = tori(classical.potts, SIDES, temperatures, count=1000 * more, seed=seed, levels=3, thin=8, burn_in=100)
    return DataSet(tables, critical, 5 / 6)


def torus_in_a_field(rng: np.random.Generator, more: int) -> DataSet:
    field = np.exp(rng.uniform(np.log(0.005), np.log(0.2)))
    temperatures = grid(2.3 + 3 * field, 0.15 + field / 2, 13, rng)
    return DataSet(tori(classical.ising, SIDES, temperatures, count=1000 * more, seed=rng.integers(2**32), field=field))


@cache
def tilted_states(tilt: float, length: int) -> dict[float, object]:
    fields = np.linspace(0.5, 1.7 + 3 * tilt, 21)
    family = study.chain_family("tilted-ising")
    return dict(
        zip(fields, study.ground_windows([family(h=h, b=tilt) for h in fields], length, sites=length), strict=True)
    )


def tilted_chain(rng: np.random.Generator, more: int) -> DataSet:
    tilt, tables = rng.choice([0.025, 0.06, 0.1]), []
    for length in LENGTHS:
        states = tilted_states(tilt, length).items()
        measured = [study.measure(state, ["z"], 1500 * more, seed=rng.integers(2**32), param=h) for h, state in states]
        tables.append(shots.concatenate(measured))
    return DataSet(tuple(tables))


ROWS: dict[str, Callable[[np.random.Generator, int], DataSet]] = {
    "ising-chain": lambda rng, more: xy_chain(rng, more, 1),
    "xy-chain": lambda rng, more: xy_chain(rng, more, rng.uniform(0.4, 0.8)),
    "ising-torus": ising_torus,
    "potts-torus": potts_torus,
    "ising-chain-in-x": lambda rng, more: xy_chain(rng, more, 1, basis="x"),
    "two-sizes": lambda rng, more: xy_chain(rng, more, 1, (16, 32)),
    "close-sizes": lambda rng, more: xy_chain(rng, more, 1, (20, 26, 32)),
    "tilted-chain": tilted_chain,
    "torus-in-a-field": torus_in_a_field,
}


def report(name: str, sets: int, more: int, seed: int) -> None:
    """One line: relative errors of the critical point, errors of ν, and how often their intervals hold the truth."""
    places, exponents, claims, seconds = [], [], 0, 0.0
    for number in range(sets):
        data = ROWS[name](np.random.default_rng([seed, list(ROWS).index(name), number]), more)
        began = time.process_time()
        found = [each for each in study.discover(data.tables).transitions if each.verdict == "transition"]
        seconds += (time.process_time() - began) / sets
        claims += bool(found)
        if data.critical is not None and len(found) == 1:
            (one,) = found
            places.append(np.array([one.value, one.low, one.high]) / data.critical - 1)
            exponents += [np.array([one.nu, one.nu_low, one.nu_high]) - data.nu] if one.nu else []
    cells = [summary(100 * np.array(places), "%"), summary(np.array(exponents), "")]
    print(f"| {name} | {claims} of {sets} | {' | '.join(cells)} | {seconds:.1f} s |", flush=True)


def summary(errors: np.ndarray, unit: str) -> str:
    if not len(errors):
        return "none | |"
    value, low, high = errors.T
    return (
        f"{value.mean():+.3f} ± {value.std():.3f}{unit}, at worst {np.abs(value).max():.3f}{unit} | "
        f"{np.sum((low <= 0) & (high >= 0))} of {len(value)} | {np.mean(high - low):.3f}{unit}"
    )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(ROWS)}")
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--shots", type=int, default=1, help="a factor on the number of shots")
    parser.add_argument("--seed", type=int, default=7031)
    options = parser.parse_args()
    print("| model | transitions | critical point | held | width | ν | held | width | CPU |\n" + "|---" * 9 + "|")
    for row in options.rows or ROWS:
        report(row, options.sets, options.shots, options.seed)
