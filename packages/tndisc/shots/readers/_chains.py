"""Arrays of chains × samples × sites, as NetKet's Monte Carlo samplers give them."""

import numpy as np

from .._options import Options, ask


def check_chains(outcomes: np.ndarray, options: Options) -> list[str]:
    """Accept three axes as Monte Carlo chains where they can hardly be a shadow or pictures of a lattice."""
    if options.format == "netket" or options.layout:
        return []
    chains, samples, sites = outcomes.shape
    fix = ask("format", "netket")
    if chains == 2 and (outcomes[1] == 2).any() and not options.outcome_codes:
        raise ValueError(
            f"the outcomes have shape {outcomes.shape}; for PennyLane's bits and recipes pass "
            f"{ask('format', 'pennylane')}, and for two chains of samples {fix}"
        )
    if chains > samples and min(samples, sites) > 1:
        raise ValueError(
            f"the outcomes have shape {outcomes.shape}; if that is chains × samples × sites, pass {fix}. Pictures of a "
            "lattice must first be saved with one row a shot"
        )
    return [f"read as {chains} chains of {samples} samples of {sites} sites; to confirm that, pass {fix}."]


def join_chains(
    outcomes: np.ndarray, bases: np.ndarray | None, columns: dict[str, np.ndarray], options: Options
) -> tuple[np.ndarray, np.ndarray | None, dict[str, np.ndarray]]:
    """Put the chains end to end, so that each keeps its order in time. Other arrays may hold one value a chain."""
    if options.layout == "sites-in-rows":
        outcomes = outcomes.swapaxes(1, 2)
        bases = bases.swapaxes(1, 2) if bases is not None and bases.ndim == 3 else bases
    chains, samples, sites = outcomes.shape

    def by_row(array: np.ndarray) -> np.ndarray:
        if array.shape[:2] == (chains, samples):
            return array.reshape(chains * samples, *array.shape[2:])
        return np.repeat(array, samples, axis=0) if array.shape[:1] == (chains,) else array

    # A list of as many letters as there are sites is one basis a site, even if there are as many chains.
    bases = bases if bases is None or bases.shape == (sites,) else by_row(bases)
    return by_row(outcomes), bases, {role: by_row(column) for role, column in columns.items()}
