"""tools/examples/vmap_experiment.py under one `vmap`, beside a Python loop over the same jitted function."""

import runpy
from pathlib import Path

import _harness
import chex
import jax
import numpy as np

_harness.start(__doc__)
experiment = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "vmap_experiment.py"))["experiment"]
seeds, fields = 2000 + np.arange(64), np.linspace(0.1, 0.6, 64)
batched, single = jax.jit(jax.vmap(chex.assert_max_traces(experiment, n=1))), jax.jit(experiment)

jobs = [lambda: batched(seeds, fields), lambda: np.array([single(*pair) for pair in zip(seeds, fields, strict=True)])]
(_, cold), (_, cold_loop), (together, warm), (apart, warm_loop) = map(_harness.timed, 2 * jobs)
gaps = np.abs(np.nan_to_num(together) - np.nan_to_num(apart))
_harness.row(
    f"64 whole experiments: median crossing {np.nanmedian(together):.3f}; {np.sum(gaps < 1e-3)} agree to 0.001 "
    f"(median gap {np.median(gaps):.0e}, largest {gaps.max():.0e})",
    f"one `vmap`: {warm:.1f} s, {cold:.0f} s from cold",
    f"a loop: {warm_loop:.1f} s, {cold_loop:.0f} s from cold",
    f"{warm_loop / warm:.1f}×",
)
