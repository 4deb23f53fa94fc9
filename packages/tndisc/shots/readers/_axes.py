"""Arrays of any rank: what each axis is, and turning them into one row a shot."""

from collections.abc import Mapping
from itertools import permutations
from math import prod

import numpy as np

from tndisc.lattice import Lattice

from .._options import SITE_AXES, Options, ask

Axes = tuple[str, ...]


def find_axes(outcomes: np.ndarray, params: Mapping[str, np.ndarray], options: Options) -> tuple[Axes, list[str]]:
    """The option `axes`; or else the only likely meaning of three or four axes, with a note."""
    shape = outcomes.shape
    if options.axes:
        if len(options.axes) != len(shape):
            raise ValueError(f"axes names {len(options.axes)} axes, but the outcomes have shape {shape}")
        return options.axes, []
    if isinstance(options.shape, Lattice) and options.shape.shape == shape[1:] != shape[:2]:
        return ("shot", "y", "x"), []
    if len(shape) == 3:
        return _chains(outcomes, options)
    # A scan of square lattices: one axis as long as the params, two equal ones side by side, and a longer one.
    lengths = {column.size for column in params.values()}
    for axes in map(str.split, ("x y param shot", "x y shot param", "param shot y x", "shot param y x")):
        size = dict(zip(axes, shape, strict=False))
        fits = len(shape) == 4 and lengths == {size["param"]} and shape.count(size["param"]) == 1
        if fits and size["x"] == size["y"] < size["shot"]:
            found = f"{size['shot']} shots of {size['y']}x{size['x']} sites at each of {size['param']} params"
            return tuple(axes), [f"read as {found}; to confirm or change that, pass {ask('axes', ','.join(axes))}."]
    raise ValueError(
        f"the outcomes have shape {shape}; say what each axis is, from shot, param, and site or x and y, as in "
        + ask("axes", ",".join(["param"] * (len(shape) - 3) + ["shot", "y", "x"]))
    )


def _chains(outcomes: np.ndarray, options: Options) -> tuple[Axes, list[str]]:
    """Accept three axes as NetKet's Monte Carlo chains where they can hardly be a shadow or pictures of a lattice."""
    axes = ("shot", "site", "shot") if options.layout == "sites-in-rows" else ("shot", "shot", "site")
    if options.format == "netket" or options.layout:
        return axes, []
    chains, samples, sites = outcomes.shape
    fix, pictures = ask("format", "netket"), ask("axes", "shot,y,x", "y,x,shot")
    if chains == 2 and (outcomes[1] == 2).any() and not (options.outcome_codes or options.written_levels > 2):
        raise ValueError(
            f"the outcomes have shape {outcomes.shape}; for PennyLane's bits and recipes pass "
            f"{ask('format', 'pennylane')}, and for two chains of samples {fix}"
        )
    if (chains > samples or (chains == samples and sites > 10 * samples)) and min(samples, sites) > 1:
        given = options.shape
        if isinstance(given, Lattice) and given.sites not in (sites, samples * sites, chains * samples):
            raise ValueError(f"the shape {given} fits no axes of its outcomes, which have shape {outcomes.shape}")
        raise ValueError(
            f"the outcomes have shape {outcomes.shape}; for pictures of a lattice pass {pictures}, and for chains × "
            f"samples × sites {fix}"
        )
    return axes, [
        f"read as {chains} chains of {samples} samples of {sites} sites; to confirm that, pass {fix}, or else name "
        f"the axes, as in --axes shot,y,x."
    ]


class Layout:
    """Rearranges the outcomes, and the arrays beside them, to one row a shot.

    The shots of one setting stay together and in order, and so do those of one Monte Carlo chain.
    """

    def __init__(self, axes: Axes, shape: tuple[int, ...]) -> None:
        self.axes, self.shape = axes, shape
        self._sites = [axes.index(name) for name in SITE_AXES if name in axes]
        self._rows = sorted(set(range(len(axes))) - set(self._sites), key=lambda at: (axes[at] == "shot", at))
        self._taken: set[int] = set()

    @property
    def lattice(self) -> Lattice | None:
        return Lattice(*(self.shape[at] for at in self._sites)) if len(self._sites) == 2 else None

    @property
    def free_params(self) -> list[int]:
        """The axes of params along which no array has run yet."""
        return [at for at, axis in enumerate(self.axes) if axis == "param" and at not in self._taken]

    def matrix(self, array: np.ndarray) -> np.ndarray:
        """An array of the outcomes' shape as (rows, sites)."""
        return array.transpose(self._rows + self._sites).reshape(-1, prod(self.shape[at] for at in self._sites))

    def fits(self, shape: tuple[int, ...]) -> bool:
        """Whether an array of this shape has a value for each shot or setting."""
        return bool(shape and self._places(shape, self._rows))

    def column(self, array: np.ndarray, role: str, name: str) -> np.ndarray:
        """A value a row, from an array that runs along some of the axes that are not sites."""
        if array.size == 1 and name not in self.axes and not (role == "param" and 1 in self.shape):
            return array
        if not (places := self._places(array.shape, self._rows)):
            if array.size == 1:
                return array
            raise ValueError(
                f"the array {name!r} has shape {array.shape}, which does not fit the outcomes' {self.shape} with the "
                f"axes {','.join(self.axes)}"
            )
        # Where lengths are equal: the axis named after the array, then one of its role that is still free.
        place = max(places, key=lambda p: sum(self._affinity(at, role, name) for at in p))
        if role == "param":
            self._taken.update(place)
        return self.spread(array, place)

    def spread(self, array: np.ndarray, place: tuple[int, ...], *, with_sites: bool = False) -> np.ndarray:
        """Repeat an array whose axes are `place` over the other axes of the rows, and perhaps of the sites."""
        order = self._rows + self._sites * with_sites
        array = array.transpose(np.argsort([order.index(at) for at in place]))
        array = array.reshape([self.shape[at] if at in place else 1 for at in order])
        rows = prod(self.shape[at] for at in self._rows)
        return np.broadcast_to(array, [self.shape[at] for at in order]).reshape((rows, -1) if with_sites else rows)

    def bases(self, array: np.ndarray, name: str) -> np.ndarray:
        """The bases by row. As many letters as there are sites are one a site, unless an axis is named basis."""
        by_site = [p for p in self._places(array.shape, self._rows + self._sites) if set(self._sites) <= set(p)]
        if by_site and not (array.ndim == 1 and "basis" in self.axes):
            return self.spread(array, by_site[0], with_sites=True)
        return self.column(array, "basis", name)

    def _places(self, shape: tuple[int, ...], among: list[int]) -> list[tuple[int, ...]]:
        """The ways to match an array's axes to the outcomes', those that keep their order first."""
        found = [p for p in permutations(sorted(among), len(shape)) if tuple(self.shape[at] for at in p) == shape]
        return [place for place in found if list(place) == sorted(place)] or found

    def _affinity(self, at: int, role: str, name: str) -> int:
        return 2 * (self.axes[at] == name) + (self.axes[at] == role and at not in self._taken)
