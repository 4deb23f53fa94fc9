"""Shots with several parameters. On a plane, each point's number stands in for the param."""

from dataclasses import replace

import numpy as np

from tndisc import phases
from tndisc.phases import Plane
from tndisc.shots import Shots

from .grid import MAX_POINTS


def with_one_param(shots: Shots) -> tuple[Shots, Plane | None]:
    """The shots with a single param each: the only one that varies, or the number of their point on a plane.

    The param is NaN for a shot that lacks any of its own.
    """
    if shots.points.shape[1] < 2:
        return shots, None
    known = np.isfinite(shots.points).all(axis=1) & (shots.counts > 0)
    if not known.any():
        raise ValueError(f"no shot has a value of each of {' and '.join(shots.param_names)}")
    values = {name: phases.distinct_values(shots.points[known, at])[0] for at, name in enumerate(shots.param_names)}
    names = [name for name in values if len(values[name]) > 1] or [shots.param_names[0]]
    if len(names) > 2:
        raise ValueError(
            f"a phase diagram has two parameters, but {', '.join(names[:-1])} and {names[-1]} all vary: give only the "
            "shots at one value of each of the others"
        )
    columns = shots.points[known][:, [shots.param_names.index(name) for name in names]]
    params = np.full(len(known), np.nan)
    if len(names) == 1:
        params[known] = columns[:, 0]
        return replace(shots, params=params, param_names=tuple(names)), None
    fixed = {name: float(values[name][0]) for name in values if name not in names}
    plane, params[known] = Plane.of(names, columns, fixed)
    _check_grid(plane, [len(values[name]) for name in names])
    return replace(shots, params=params, param_names=()), plane


def with_both_params(numbered: Shots, plane: Plane) -> Shots:
    """The inverse of `with_one_param`."""
    return replace(numbered, params=plane.points[np.asarray(numbered.params, int)], param_names=plane.names)


def _check_grid(plane: Plane, values: list[int]) -> None:
    """A grid with holes, or whose lines each have values of their own, still has fewer lines than points."""
    points, (across, upwards) = len(plane.points), plane.names
    if 2 * min(values) > points:
        raise ValueError(
            f"the {points:,} points are not on a grid: they have {values[0]:,} values of {across} and {values[1]:,} of "
            f"{upwards}. Round the values to a grid; or, if they follow a path, read only one of the two as the param"
        )
    if points > MAX_POINTS:
        raise ValueError(f"a phase diagram has at most {MAX_POINTS:,} points, not {points:,}: round the values")
