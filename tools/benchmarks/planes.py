"""Phase diagrams from unlabelled shots: how many regions `discover` finds, and how many points it gets right.

python tools/benchmarks/planes.py [ROW ...] [--planes 20] [--first-seed 6000] [--train 0] [--cost]

A point is away from a boundary if its eight neighbours are in its own true phase. It is right if it has the label that
most points of that phase have, and wrong if it has none.
"""

import argparse
import functools
import resource
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from tndisc.runtime import start_jax

start_jax()

import numpy as np  # noqa: E402
from families import _samplers as systems  # noqa: E402
from families._scans import Sampler  # noqa: E402
from phase_diagram import transitions  # noqa: E402
from scipy import ndimage, optimize  # noqa: E402

from tndisc import shots as shot_tables  # noqa: E402
from tndisc import study  # noqa: E402

SHOTS = 500  # at each point, shared among the bases


class Row(NamedTuple):
    """A grid, a sampler along its second parameter for each value of the first, and the true phase of a point."""

    axes: dict[str, np.ndarray]
    column: Callable[[float], Sampler]
    phase: Callable[[float, float], int] = lambda first, second: 0
    bases: str = "zx"
    holes: float = 0.0


def winding(*couplings: float) -> int:
    """The phase of a free-fermion chain: how many zeros its couplings' polynomial has within the unit circle."""
    return int(np.sum(np.abs(np.roots(couplings)) < 1))


@functools.cache
def cong_edges(h1: float) -> np.ndarray:
    path = systems.CACHE / f"cong_edges_{h1:.6f}.npy"
    if not path.exists():
        systems.CACHE.mkdir(exist_ok=True)
        np.save(path, transitions(h1))
    return np.load(path)


def cong(h1: np.ndarray, h2: np.ndarray, bases: str) -> Row:
    ring = functools.cache(lambda x: systems.ring(16, {"ZXZ": -1, "X": -x}, {"XX": -1}, (-1.8, 1.6), even=True))
    return Row({"h1": h1, "h2": h2}, ring, lambda x, y: int(np.sum(cong_edges(x) < y)), bases)


def cluster_ising(j: np.ndarray, g: np.ndarray, holes: float = 0.0) -> Row:
    def column(j: float) -> Sampler:
        return systems.spin_chain(96, lambda g: {"x": 1, "zz": j, "zxz": g}, 16)

    return Row({"j": j, "g": g}, column, lambda j, g: winding(g, j, -1), holes=holes)


def xy(gamma: float) -> Sampler:
    return systems.spin_chain(96, lambda h: {"x": h, "zz": (1 + gamma) / 2, "yy": (1 - gamma) / 2}, 16)


def tilted(b: float) -> Sampler:
    return systems.ring(14, {"ZZ": -1, "Z": -b}, {"X": -1}, (0.2, 3))


def paramagnet(j: float) -> Sampler:
    return systems.spin_chain(32, lambda h: {"x": h, "zz": j}, 16)


def classical_chain(k: float) -> Sampler:
    return systems.classical_chain(16, lambda b, s, t: (1 - 2 * s) * (k * (1 - 2 * t) + b))


span = np.linspace
ROWS = {
    "Cong": cong(span(0, 1.6, 12), span(-1.6, 1.6, 17), "zx"),
    "Cong in x": cong(span(0, 1.6, 12), span(-1.6, 1.6, 17), "x"),
    "cluster-Ising": cluster_ising(span(0, 1.6, 13), span(0, 2.8, 16)),
    "cluster-Ising with holes": cluster_ising(span(0, 1.6, 13), span(0, 2.8, 18), holes=0.15),
    "tilted field": Row({"b": span(0.1, 0.75, 14), "h": span(0.2, 3, 15)}, functools.cache(tilted)),
    "paramagnet": Row({"j": span(0, 1, 14), "h": span(1.3, 3, 15)}, paramagnet),
    "classical chain": Row({"k": span(0, 0.65, 14), "b": span(-1, 1, 15)}, classical_chain, bases="z"),
    "Cong, second grid": cong(span(0.1, 1.3, 11), span(-1.8, 1.4, 19), "zx"),
    # These played no part in the design.
    "Cong, third grid": cong(span(0.1, 1.3, 11), span(-1.7, 1.5, 19), "zx"),
    "cluster-Ising, second grid": cluster_ising(span(0.15, 1.45, 11), span(-0.7, 2.7, 19)),
    "tilted field, second grid": Row({"b": span(0.12, 0.9, 12), "h": span(0.3, 2.7, 17)}, functools.cache(tilted)),
    "XY": Row(
        {"gamma": span(-1, 1, 14), "h": span(0.1, 1.9, 15)}, xy, lambda g, h: winding((1 + g) / 2, -h, (1 - g) / 2)
    ),
}


def draw(row: Row, seed: int) -> shot_tables.Shots:
    rng, (across, upwards), tables = np.random.default_rng(seed), row.axes, []
    for x in row.axes[across].tolist():
        sampler = row.column(x)
        for y in row.axes[upwards][rng.random(len(row.axes[upwards])) >= row.holes].tolist():
            for basis in row.bases:
                bits = sampler.draw(y, basis, SHOTS // len(row.bases), rng)
                tables.append(shot_tables.from_arrays(bits, basis, param={across: x, upwards: y}))
    return shot_tables.concatenate(tables)


def share_right(row: Row, points: list[dict], key: str) -> float:
    """Of the points away from a boundary, with the one-to-one naming of the labels that suits best."""
    first, second = (values.tolist() for values in row.axes.values())
    truth = np.array([[row.phase(x, y) for y in second] for x in first])
    away = ndimage.minimum_filter(truth, 3) == ndimage.maximum_filter(truth, 3)
    cells = [(first.index(x), second.index(y)) for x, y in (point["params"].values() for point in points)]
    pairs = Counter((truth[cell], point[key]) for cell, point in zip(cells, points, strict=True) if away[cell])
    table = np.array([[pairs[phase, label] for label in {p[key] for p in points} - {None}] for phase in range(3)])
    return table[optimize.linear_sum_assignment(table, maximize=True)].sum() / pairs.total()


def summary(name: str, seeds: range, trained: int) -> str:
    row, regions, critical, shares, models = ROWS[name], Counter(), Counter(), [], []
    for seed in seeds:
        found = study.discover(draw(row, seed))
        result = found.to_dict()
        regions[len(result["phases"])] += 1
        critical[sum(each["verdict"] == "transition" for each in result["boundaries"])] += 1
        shares.append(share_right(row, result["points"], "phase"))
        if len(models) < trained and len(found.phases) > 1:
            model = study.train(found.shots, window=6, seed=seed)
            points = study.scan(model, draw(row, seed + 10**6)).to_dict()["points"]
            pairs = [(a["phase"], b["class"]) for a, b in zip(result["points"], points, strict=True) if a["phase"]]
            models.append(f"{np.mean([a == b for a, b in pairs]):.0%} ({share_right(row, points, 'class'):.0%})")

    def tally(counts: Counter) -> str:
        return ", ".join(f"{number} in {counts[number]}" for number in sorted(counts))

    right = f"{np.median(shares):.1%}, {min(shares):.1%}"
    return f"| {name} | {tally(regions)} | {tally(critical)} | {right} | {', '.join(models) or '-'} |"


def cost() -> None:
    """A grid of 21 × 21, beside the same shots at 21 values of one parameter, and at 441."""
    plane = draw(cluster_ising(span(0, 1.6, 21), span(0, 2.8, 21)), 0)
    j, g = plane.points.T
    params = {"21 values": g, "441 values": g + j / 12}
    tables = {"plane": plane} | {
        name: shot_tables.Shots(plane.bits, plane.bases, params=params[name]) for name in params
    }
    times = dict.fromkeys(tables, np.inf)
    for name in 2 * list(tables):
        began = time.process_time()
        study.discover(tables[name])
        times[name] = min(times[name], time.process_time() - began)
    for name, spent in times.items():
        print(f"{name}: {spent:.2f} s; the plane takes {times['plane'] / spent:.1f} times that")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=list(ROWS), metavar="ROW", help=f"of {'; '.join(ROWS)}")
    parser.add_argument("--planes", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=6000)
    parser.add_argument("--train", type=int, default=0, help="train on so many planes' labels, and scan new shots")
    parser.add_argument("--cost", action="store_true", help="time a large grid instead")
    arguments = parser.parse_args()
    if arguments.cost:
        cost()
    else:
        print(
            "| plane | regions | transitions | right: median, least | a model agrees (is right) |\n" + "|---" * 5 + "|"
        )
        for name in arguments.rows:
            seeds = range(arguments.first_seed, arguments.first_seed + arguments.planes)
            print(summary(name, seeds, arguments.train), flush=True)
