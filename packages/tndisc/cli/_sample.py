"""`tndisc sample`."""

from itertools import product
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from tndisc.runtime import start_jax

from ._arguments import Count, Json, MaybeWhole, Overwrite, Seed, Whole, parse_params
from ._output import progress_bars, say, show_json
from ._sources import ranges


def sample(
    *,
    out: Path,
    hamiltonian: str = "tfim",
    from_: Annotated[list[Path] | None, Parameter(name="--from", consume_multiple=True)] = None,
    key: str | None = None,
    offsets: Count = None,
    param: list[str] | None = None,
    sites: str | None = None,
    window: MaybeWhole = None,
    bases: str = "z,x",
    shots: Whole = 1000,
    label: str | None = None,
    seed: Seed = 0,
    json: Json = False,
    overwrite: Overwrite = False,
) -> None:
    """Simulate shots of the centre of a chain's ground state, or of states that another library saved.

    Parameters
    ----------
    out
        The shot CSV to write.
    hamiltonian
        tfim, ferro-ising, xxz, cluster-ising, rydberg, xy, annni, cong, tilted-ising, or a TOML file of Pauli terms.
    from_
        In place of a Hamiltonian: MPS files of TeNPy or ITensor, .npz files of tensors, or manifests of them.
    key
        The HDF5 group of the state, in a file that has several.
    offsets
        Average over this many successive positions of the window; by default the saved state's unit cell.
    param
        NAME=VALUE; repeat it for each parameter. One or two may have several values: h=0.1,10 or h=0.5:1.5:21.
        With --from, one value, which is written beside the shots.
    sites
        The length of the chain; by default 32, or 33 for rydberg, or more for a long window. Several lengths, like
        12,16,24, are each measured whole and written to a file of their own: --out a.csv gives a_12.csv and so on.
    window
        How many central sites are measured; by default 6.
    bases
        With commas between: uniform bases (z), one letter a site (zxyyxz), or random.
    shots
        For each basis and each value.
    label
        The class of the shots.
    seed
        Seeds the shots.
    """
    params = ranges(param) | parse_params(param)
    points = [dict(zip(params, values, strict=True)) for values in product(*params.values())]
    if from_ and (hamiltonian != "tfim" or sites is not None or len(params) > 1 or len(points) > 1):
        raise ValueError("--from takes the place of --hamiltonian and --sites, and allows only one value of --param")
    if (key or offsets) and not from_:
        raise ValueError("--key and --offsets apply to the files of --from")
    lengths = _lengths(sites)
    if (several := len(lengths) > 1) and window is not None:
        raise ValueError("chains of several lengths are measured whole: leave out --window")
    paths = [out.with_stem(f"{out.stem}_{length}") for length in lengths] if several else [out]
    start_jax()
    from tndisc import study
    from tndisc.shots import write_csv

    study.check_free(*paths, overwrite=overwrite)
    with progress_bars() as progress:
        options: dict[str, Any] = {"bases": [basis.strip() for basis in bases.split(",")], "shots": shots}
        options |= {"seed": seed, "progress": progress}
        if from_:
            at = next(iter(points[0].values()), None)
            saved = study.read_states(from_, key=key, cell=offsets, label=label, param=at, progress=progress)
            tables = [study.sample_saved(saved, window=window or 6, **options)]
        else:
            if several:
                tables = list(study.sample_sizes(hamiltonian, points, lengths, labels=label, **options))
            else:
                options |= {"sites": lengths[0] if lengths else None, "window": window or 6}
                tables = [study.sample(hamiltonian, points, labels=label, **options)]
    written = []
    for table, path in zip(tables, paths, strict=True):
        write_csv(table, path, overwrite=overwrite)
        say(f"Wrote {table.total:,} shots of {table.sites} sites to {path}")
        written.append({"out": str(path), "shots": table.total, "sites": table.sites})
    if json:
        show_json({"sizes": written} if several else written[0])


def _lengths(sites: str | None) -> list[int]:
    parts = [] if sites is None else sites.split(",")
    if not all(part.strip().isdecimal() and int(part) > 0 for part in parts):
        raise ValueError(f"--sites takes a whole number of at least 1, or several like 12,16,24: not {sites!r}")
    return sorted(set(map(int, parts)))
