"""The verdicts and intervals of `scan`, with trained models, where the answer is known.

python tools/benchmarks/scan_calibration.py [ROW ...] [--scans 40] [--first-seed 2000]

Each row has four grids, a quarter of a step apart, and one model. Every scan draws new shots.
"""

import argparse
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from tndisc.runtime import start_jax

start_jax()

import numpy as np  # noqa: E402
from _critical_points import critical_point  # noqa: E402

from tndisc import shots as shot_tables  # noqa: E402
from tndisc import study, tn_core  # noqa: E402
from tndisc.shots import Shots  # noqa: E402

SITES, SHOTS, VALUES, GRIDS, WINDOW = 16, 1000, 15, 4, 6
OUTCOMES = (np.arange(2**SITES)[:, None] >> np.arange(SITES)[::-1] & 1).astype(np.uint8)
Rng = np.random.Generator
Source = Callable[[float, Rng], Shots]


class Row(NamedTuple):
    """Shots at any value, the scanned range, the two training values, and the true transitions."""

    source: Source
    span: tuple[float, float]
    trained_at: tuple[float, float]
    truth: Callable[[], Sequence[float]] = tuple
    values: int = VALUES
    reuses_training_shots: bool = False
    family: Callable[..., tn_core.Chain] | None = None  # if given, its infinite states run on h1-2 in place of shots


def ground_state(family: Callable[[float], tn_core.Chain]) -> Source:
    """Shots in z and in x of the 16 central sites of the chain that `tndisc sample` solves."""

    @functools.cache
    def cumulative(value: float) -> list[np.ndarray]:
        (window,) = study.ground_windows([family(value)], SITES)
        return [np.cumsum(tn_core.outcome_probabilities(window, np.full(SITES, basis))) for basis in (0, 1)]

    def draw(value: float, rng: Rng) -> Shots:
        rows = (np.searchsorted(sums, rng.random(SHOTS) * sums[-1]) for sums in cumulative(value))
        tables = (shot_tables.from_arrays(OUTCOMES[at], b, param=value) for b, at in zip("zx", rows, strict=True))
        return shot_tables.concatenate(tables)

    return draw


def independent_bits(chance: Callable[[float], float], count: int = SHOTS) -> Source:
    return lambda x, rng: shot_tables.from_arrays(rng.random((count, SITES)) < chance(x), "z", param=x)


def changing_basis(value: float, rng: Rng) -> Shots:
    """One state, measured in z up to 1 and in x beyond."""
    both = ISING(0.5, rng)
    return shot_tables.from_arrays(both.bits[both.bases[:, 0] == (value > 1)], "zx"[value > 1], param=value)


def thermal_ising(temperature: float, rng: Rng) -> Shots:
    """The classical chain, whose correlation length outgrows any window with no transition."""
    walls = rng.random((SHOTS, SITES)) < np.r_[0.5, np.full(SITES - 1, 1 / (1 + np.exp(2 / temperature)))]
    return shot_tables.from_arrays(walls.cumsum(axis=1) % 2, "z", param=temperature)


def tilted(b: float) -> Callable[[float], tn_core.Chain]:
    return lambda h: tn_core.tilted_ising(h, b)


def cong(h2: float) -> tn_core.Chain:
    return tn_core.cong(0.5, h2)


ISING, XY, ANNNI = map(ground_state, (tn_core.tfim, tn_core.xy, tn_core.annni))
TILTED = ground_state(tilted(0.5))
COINS = independent_bits(lambda x: 0.5, 100)
annni_point = functools.cache(lambda: [critical_point(tn_core.annni, 0.35, 0.55)])
ROWS = {
    "coin flips": Row(COINS, (0, 1.4), (0, 1.4)),
    "coin flips, with the training shots": Row(COINS, (0, 1.4), (0, 1.4), reuses_training_shots=True),
    "change of basis": Row(changing_basis, (0.3, 1.7), (0.3, 1.7)),
    "oscillation": Row(independent_bits(lambda t: 0.05 + 0.9 * np.sin(t) ** 2), (0, 6), (0, 1.5)),
    "tilted field 0.3": Row(ground_state(tilted(0.3)), (0.2, 3), (0.2, 3)),
    "tilted field 0.5": Row(TILTED, (0.2, 3), (0.2, 3)),
    "tilted field 0.1": Row(ground_state(tilted(0.1)), (0.2, 3), (0.2, 3)),
    "free spins": Row(ground_state(lambda h: tn_core.pauli_chain({"Z": -1, "X": -h})), (0.2, 3), (0.2, 3)),
    "thermal Ising": Row(thermal_ising, (0.3, 3), (0.3, 3)),
    "Ising": Row(ISING, (0.3, 1.7), (0.4, 4), lambda: [1]),
    "XY": Row(XY, (0.3, 1.7), (0.2, 3), lambda: [1]),
    "ANNNI": Row(ANNNI, (0.1, 0.8), (0.1, 1.5), annni_point),
    "Rydberg": Row(
        ground_state(tn_core.rydberg), (-0.5, 3), (-1, 3), lambda: [critical_point(tn_core.rydberg, 0.9, 1.4)]
    ),
    "Cong": Row(ground_state(cong), (-1.6, 1.2), (-0.1, 1.6), lambda: [critical_point(cong, -1.15, -0.95), 0.423], 22),
    "Ising on h1-2": Row(ISING, (0.5, 1.5), (0.4, 4), lambda: [1], 11, family=tn_core.tfim),
    "XY on h1-2": Row(XY, (0.5, 1.5), (0.2, 3), lambda: [1], 11, family=tn_core.xy),
    "ANNNI on h1-2": Row(ANNNI, (0.2, 0.7), (0.1, 1.5), annni_point, 11, family=tn_core.annni),
    "tilted field 0.5 on h1-2": Row(TILTED, (0.2, 3), (0.2, 3), values=11, family=lambda h: tilted(0.5)(h)),
}


@functools.cache
def trained(source: Source, values: tuple[float, float], seed: int) -> tuple[study.Model, Shots]:
    rng = np.random.default_rng([seed, 1])
    shots = shot_tables.concatenate(source(value, rng) for value in values)
    labelled = shot_tables.label_by_param(shots, {name: (x, x) for name, x in zip("AB", values, strict=True)})
    return study.train(labelled, window=WINDOW, seed=seed, target="shots"), shots


def scans(row: Row, count: int, first_seed: int) -> Iterator[tuple[Any, study.Discovery | None]]:
    """The transition of each scan, and what `discover` makes of the same shots."""
    step = (row.span[1] - row.span[0]) / (row.values - 1)
    for index in range(count):
        grid = 0 if row.reuses_training_shots else index % GRIDS
        values = (np.linspace(*row.span, row.values) + step * grid / GRIDS).round(6).tolist()
        model_seed = first_seed + index * row.reuses_training_shots
        model, training_shots = trained(row.source, row.trained_at, model_seed)
        if row.family is not None:
            backend = study.open_backend("h1-2", seed=first_seed + index)
            yield study.scan(model, sweep(row.family, tuple(values)), backend=backend).transition, None
            continue
        rng = np.random.default_rng([first_seed + index, 2])
        fresh = [x for x in values if not (row.reuses_training_shots and x in row.trained_at)]
        shots = shot_tables.concatenate(
            [row.source(x, rng) for x in fresh] + [training_shots] * row.reuses_training_shots
        )
        yield study.scan(model, shots).transition, study.discover(shots)


@functools.cache
def sweep(family: Callable[..., tn_core.Chain], values: tuple[float, ...]) -> study.Sweep:
    return study.Sweep(family, "h", values).solved()


def summary(name: str, row: Row, count: int, first_seed: int) -> tuple[str, int, int]:
    """A line of the table; and how many intervals stand beside the word transition, and how many of those hold one."""
    truth, step = np.array(row.truth()), (row.span[1] - row.span[0]) / (row.values - 1)
    transitions, discoveries = zip(*scans(row, count, first_seed), strict=True)
    verdicts = " / ".join(str(sum(t.verdict == v for t in transitions)) for v in ("transition", "change", "none"))
    claimed = [t for t in transitions if t.verdict == "transition"]
    held = sum(bool(np.any((t.low <= truth) & (truth <= t.high))) for t in claimed)
    error = holding = found = "-"
    if len(truth) and claimed:
        error = f"{np.median([np.abs(t.value - truth).min() for t in transitions if t.value is not None]) / step:.2f}"
        holding = f"{held} of {len(claimed)}, {np.median([t.high - t.low for t in claimed]) / step:.1f} steps wide"
    if discoveries[0] is not None:
        lists = [each.transitions for each in discoveries]
        kinds = [{b.verdict for b in each} for each in lists]
        found = (
            f"{sum('transition' in k for k in kinds)} / {sum(k == {'change'} for k in kinds)} / {kinds.count(set())}"
        )
        if len(truth):
            right = [each for each in lists if len(each) == len(truth)]
            found += f"; {sum(np.all(np.abs([b.value for b in each] - truth) <= step) for each in right)} right"
    known = ", ".join(f"{x:.3f}" for x in truth) or "none"
    return f"| {name} | {known} | {verdicts} | {error} | {holding} | {found} |", len(claimed), held


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=list(ROWS), metavar="ROW", help=f"of {', '.join(ROWS)}")
    parser.add_argument("--scans", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=2000)
    arguments = parser.parse_args()
    print(
        "| data | transition | `scan` | median error, in steps | intervals that hold it | `discover` |\n"
        + "|---" * 6
        + "|"
    )
    claimed = held = 0
    for name in arguments.rows:
        line, more_claimed, more_held = summary(name, ROWS[name], arguments.scans, arguments.first_seed)
        claimed, held = claimed + more_claimed, held + more_held
        print(line, flush=True)
    print(f"\nOf {claimed} intervals beside the word transition, {held} hold a true one.")


if __name__ == "__main__":
    main()
