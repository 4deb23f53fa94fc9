"""Shots of the six central sites of the critical Ising chain on 32 sites, beside TeNPy."""

import jax
import numpy as np
from _harness import row, run_peer, start, timed

from tndisc import tn_core

SITES, LENGTH = 32, 6
SHOTS, PEER_SHOTS = 1_000_000, 2000

if __name__ == "__main__":
    peers = start(__doc__).peers
    key = jax.random.key(0)
    # This truncation gives the bond dimension of the peer's state. TeNPy's own basis is our x.
    [ground] = tn_core.ground_states([tn_core.tfim(1.0)], SITES, key, truncation=1e-10)
    window = tn_core.window(ground.state, LENGTH)

    def draw() -> object:
        return tn_core.sample(key, window, np.ones(LENGTH, int), SHOTS)

    _, cold = timed(draw)
    _, warm = timed(draw)
    request = {"job": "sampling", "h": 1.0, "sites": SITES, "length": LENGTH, "shots": PEER_SHOTS}
    peer_rate = PEER_SHOTS / run_peer(peers, "tenpy_chain", request)["seconds"]
    row(
        f"Sampling, {SHOTS:,} shots of {LENGTH} sites",
        f"{SHOTS / warm:,.0f} shots/s, cold {SHOTS / cold:,.0f}",
        f"TeNPy: {peer_rate:,.0f} shots/s",
        f"{SHOTS / warm / peer_rate:.0f}×, cold {SHOTS / cold / peer_rate:.0f}×",
    )
