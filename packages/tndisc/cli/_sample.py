"""`tndisc sample`."""

from pathlib import Path

from tndisc.runtime import start_jax

from ._arguments import Seed, parse_sweep
from ._output import progress_bars, say, show_json


def sample(
    *,
    out: Path,
    hamiltonian: str = "tfim",
    param: list[str] | None = None,
    sites: int | None = None,
    window: int = 6,
    bases: str = "z,x",
    shots: int = 1000,
    label: str | None = None,
    seed: Seed = 0,
    json: bool = False,
    overwrite: bool = False,
) -> None:
    """Simulate shots of the centre of a chain's ground state.

    Parameters
    ----------
    out
        The shot CSV to write.
    hamiltonian
        tfim, ferro-ising, xxz, cluster-ising, rydberg, xy, annni, cong, tilted-ising, or a TOML file of Pauli terms.
    param
        NAME=VALUE; repeat it for each parameter. One may have several values: h=0.1,10 or h=0.5:1.5:21.
    sites
        The length of the chain; by default 32, or 33 for rydberg, or more for a long window.
    window
        How many central sites are measured.
    bases
        With commas between: uniform bases (z), one letter a site (zxyyxz), or random.
    shots
        For each basis and each value.
    label
        The class of the shots.
    seed
        Seeds the shots.
    json
        Print one JSON object.
    overwrite
        Replace the file if it exists.
    """
    name, values, fixed = parse_sweep(param)
    start_jax()
    from tndisc import study
    from tndisc.shots import write_csv

    study.check_free(out, overwrite=overwrite)
    with progress_bars() as progress:
        table = study.sample(
            hamiltonian,
            [{}] if name is None else [{name: value, **fixed} for value in values],
            bases=[basis.strip() for basis in bases.split(",")],
            shots=shots,
            labels=label,
            sites=sites,
            window=window,
            seed=seed,
            progress=progress,
        )
    write_csv(table, out, overwrite=overwrite)
    say(f"Wrote {table.total:,} shots of {table.sites} sites to {out}")
    if json:
        show_json({"out": str(out), "shots": table.total, "sites": table.sites})
