"""Backends by name. A name without a colon is always local and free; only `nexus:` and `ionq:` leave this computer."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tndisc._common.progress import silent

from ._backend import Backend

if TYPE_CHECKING:
    from tndisc.circuits import NoiseModel

_NOISY = ("h1-2", "h1-1", "h2-1", "h2-2")
LOCAL_BACKENDS = ("exact", *_NOISY, "h1-1le")


def open_backend(
    name: str = "h1-2",
    *,
    seed: int = 0,
    over_rotation: float = 0.0,
    run_dir: str | os.PathLike[str] | None = None,
    max_cost: float | None = None,
    confirm: Callable[[str], bool] | None = None,
    retry_failed: bool = False,
    timeout: float = 3600.0,
    poll_interval: float = 5.0,
    notify: Callable[[str], object] | None = None,
    max_money: float | None = None,
    debias: bool = False,
    group: str | None = None,
    credential: str | None = None,
    circuit_format: str = "qasm",
    fresh_qubits: bool = False,
) -> Backend:
    """A backend. Opening one contacts nobody, and a local one ignores the options from `run_dir` on.

    Args:
        name: `exact`; `h1-2`, `h1-1`, `h2-1` or `h2-2`, which simulate the compiled circuit with that machine's
            published noise; `h1-1le`, Quantinuum's noiseless emulator; `nexus:DEVICE`, such as `nexus:H2-1`;
            `ionq:simulator`; an IonQ machine, such as `ionq:qpu.forte-1`; or `offline`, which writes circuits to files
            and reads their counts from files.
        seed: Seeds simulated shots. On a remote backend another seed is another experiment, with jobs of its own.
        over_rotation: A deliberate coherent error for `exact` and the noisy simulations; see `NoiseModel`.
        run_dir: Where jobs are recorded. The same calls with the same folder resume, and submit nothing twice.
        max_cost: The most that all jobs in `run_dir` may cost together: HQC on Nexus, and shots on IonQ's machines.
        confirm: Asked a question that states the price before each paid submission. A paid backend needs this or
            a limit; given several, it needs all to agree.
        retry_failed: Submit again the shots that recorded jobs did not return.
        timeout: The seconds that one `run` waits for its jobs before it raises TimeoutError. The jobs go on.
        poll_interval: The seconds between two questions to the service.
        notify: Told of each submission, resumption and passing fault, one sentence at a time.
        max_money: The most that all IonQ jobs in `run_dir` may cost together, by IonQ's estimates and in its currency.
        debias: Use IonQ's debiasing, which needs 500 shots a circuit and can raise the minimum charge.
        group: The Nexus user group whose credits pay.
        credential: The name of the credential saved on Nexus to submit with.
        circuit_format: What `offline` writes: `qasm` (OpenQASM 2), or `qasm3` for Amazon Braket.
        fresh_qubits: Whether `offline` writes a further qubit in place of each reset.
    """
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"`seed` must be a whole number that is not negative, not {seed!r}.")
    provider, colon, device = name.partition(":")
    if name not in (*LOCAL_BACKENDS, "offline") and not (colon and provider in ("nexus", "ionq")):
        raise ValueError(
            f"Unknown backend {name!r}. Local simulations, which are free: {', '.join(LOCAL_BACKENDS)}. Real devices "
            "take a prefix: nexus:H2-1, ionq:simulator, ionq:qpu.forte-1. For any other provider, use offline."
        )
    if name in ("exact", *_NOISY):
        return _simulator(name, int(seed), over_rotation)
    if over_rotation:
        raise ValueError(f"{name} cannot be given an over-rotation: use exact, {', '.join(_NOISY)}.")
    if name == "h1-1le":
        from tndisc.hw_quantinuum import require_emulator

        from ._local import Emulator

        require_emulator()
        return Emulator(name, "Quantinuum's noiseless emulator H1-1LE, on this computer", int(seed))

    for option, limit in (("max_cost", max_cost), ("max_money", max_money)):
        if limit is not None and not 0 <= limit < math.inf:
            raise ValueError(
                f"The spending limit `{option}` must be a finite number that is not negative, not {limit}."
            )
    if not (0 < timeout < math.inf and 0 < poll_interval < math.inf):
        raise ValueError(f"`timeout` and `poll_interval` must be positive seconds, not {timeout} and {poll_interval}.")
    for option, owner, given in (
        ("max_money", "ionq", max_money is not None),
        ("debias", "ionq", debias),
        ("group", "nexus", group),
        ("credential", "nexus", credential),
        ("circuit_format", "offline", circuit_format != "qasm"),
        ("fresh_qubits", "offline", fresh_qubits),
    ):
        if given and owner != provider:
            raise ValueError(f"`{option}` (--{option.replace('_', '-')}) is an option of {owner}, not of {name}.")
    folder, tell = None if run_dir is None else Path(run_dir).absolute(), notify or silent
    if name == "offline":
        from ._offline import Offline

        return Offline(folder, int(seed), timeout, tell, circuit_format, fresh_qubits)
    from ._budget import Budget
    from ._providers import IonQ, Nexus
    from ._remote import Options, Remote

    service = Nexus(device, timeout, group, credential) if provider == "nexus" else IonQ(device, timeout, debias)
    if service.rehearses and folder is None:
        raise ValueError(f"{name} only checks syntax, so it is of use only for submitting: give it a `run_dir`.")
    budget = Budget(max_cost, max_money, confirm)
    return Remote(service, Options(int(seed), folder, budget, retry_failed, timeout, poll_interval, tell))


def device_noise(name: str) -> NoiseModel:
    """The noise that a local backend simulates."""
    from tndisc.circuits import PUBLISHED_NOISE, NoiseModel

    if name not in LOCAL_BACKENDS:
        raise ValueError(f"No noise model is known for {name!r}: choose from {', '.join(LOCAL_BACKENDS)}.")
    return PUBLISHED_NOISE[name.upper()] if name in _NOISY else NoiseModel()


def _simulator(name: str, seed: int, over_rotation: float) -> Backend:
    from ._local import Simulator

    noise = dataclasses.replace(device_noise(name), over_rotation=over_rotation)
    errors = [f"{name.upper()}'s published error rates"] if name in _NOISY else []
    errors += [f"an over-rotation of {100 * over_rotation:g}%"] if over_rotation else []
    description = f"local simulation with {' and '.join(errors) or 'no noise'}"
    return Simulator(name, description, seed, noise, compiled=name in _NOISY)
