"""Backends by name. A name without a colon is always local and free; only `nexus:` and `ionq:` leave this computer."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tndisc._common.checks import require_count
from tndisc._common.noise import PUBLISHED_NOISE, NoiseModel
from tndisc._common.progress import silent

from ._backend import Backend

_NOISY = ("h1-2", "h1-1", "h2-1", "h2-2")
_EMULATORS = ("h1-1le", "selene", "selene-noisy")
LOCAL_BACKENDS = ("exact", *_NOISY, *_EMULATORS)
# The average infidelities of Helios, as Sandia and Quantinuum published them. Selene's noise has no other terms.
_HELIOS: dict[str, Any] = {"one_qubit": 2.5e-5, "two_qubit": 7.9e-4, "readout": 3.3e-4}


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
    ledger: bool = False,
    repeat: int = 1,
    billing: Literal["job", "circuit"] | None = None,
    dry_run: bool = False,
) -> Backend:
    """A backend. Opening one contacts nobody, and a local one ignores the options from `run_dir` to `billing`.

    Args:
        name: `exact`; `h1-2`, `h1-1`, `h2-1` or `h2-2`, which simulate the compiled circuit with that machine's
            published noise; `h1-1le`, Quantinuum's noiseless emulator of H1; `selene` or `selene-noisy`, its emulator
            of Helios; `nexus:DEVICE`, such as `nexus:H2-1` or `nexus:Helios-1`; `ionq:simulator`; an IonQ machine,
            such as `ionq:qpu.forte-1`; or `offline`, which writes circuits to files and reads their counts from files.
        seed: Seeds simulated shots. On a remote backend another seed is another experiment, with jobs of its own.
        over_rotation: A deliberate coherent error for `exact` and the noisy simulations; see `NoiseModel`.
        run_dir: Where jobs are recorded. Shots that are there are reused and topped up, and never bought twice.
        max_cost: The most that all jobs which `run_dir` has bought or used may cost together: HQC on Nexus, and shots
            on IonQ's machines.
        confirm: Asked a question that states the price, before a command's first paid submission. A paid backend
            needs this or a limit; given several, it needs all to agree.
        retry_failed: Submit again the shots that recorded jobs did not return.
        timeout: The seconds that one `run` waits for its jobs before it raises TimeoutError. The jobs go on.
        poll_interval: The seconds between two questions to the service.
        notify: Told of each submission, resumption and passing fault, one sentence at a time.
        max_money: The same as `max_cost`, by IonQ's estimates and bills and in its currency.
        debias: Use IonQ's debiasing, which needs 500 shots a circuit and can raise the minimum charge.
        group: The Nexus user group whose credits pay.
        credential: The name of the credential saved on Nexus to submit with.
        circuit_format: What `offline` writes: `qasm` (OpenQASM 2), or `qasm3` for Amazon Braket.
        fresh_qubits: Whether `offline` writes a further qubit in place of each reset.
        ledger: Share jobs with every other run folder, through this user's ledger for the service. The command line
            does unless it is given `--run-dir`.
        repeat: Each number is an independent repeat of the experiment, with shots of its own.
        billing: Whether your IonQ contract has its minimum charge for each `job` or each `circuit`. By default it is
            taken to be the dearer, `circuit`, until a bill shows otherwise.
        dry_run: Raise `DryRun` with the most that a command can still cost, in place of running it.
    """
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"`seed` must be a whole number that is not negative, not {seed!r}.")
    provider, colon, _ = name.partition(":")
    if name not in (*LOCAL_BACKENDS, "offline") and not (colon and provider in ("nexus", "ionq")):
        raise ValueError(
            f"Unknown backend {name!r}. Local simulations, which are free: {', '.join(LOCAL_BACKENDS)}. Real devices "
            "take a prefix: nexus:H2-1, nexus:Helios-1, ionq:simulator, ionq:qpu.forte-1. For any other provider, "
            "use offline."
        )
    if over_rotation and name not in ("exact", *_NOISY):
        raise ValueError(f"{name} cannot be given an over-rotation: use exact, {', '.join(_NOISY)}.")
    if name in LOCAL_BACKENDS:
        local = _emulator(name, int(seed)) if name in _EMULATORS else _simulator(name, int(seed), over_rotation)
        local.dry_run = dry_run
        return local

    require_count("repeat", repeat)
    if billing not in (None, "job", "circuit"):
        raise ValueError(f"`billing` must be 'job' or 'circuit', not {billing!r}.")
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
        ("billing", "ionq", billing),
        ("group", "nexus", group),
        ("credential", "nexus", credential),
        ("circuit_format", "offline", circuit_format != "qasm"),
        ("fresh_qubits", "offline", fresh_qubits),
    ):
        if given and owner != provider:
            raise ValueError(f"`{option}` (--{option.replace('_', '-')}) is an option of {owner}, not of {name}.")
    from ._durable import Options

    folder, variant = None if run_dir is None else Path(run_dir).absolute(), f"/repeat-{repeat}" * (repeat > 1)
    options = Options(int(seed), variant, folder, None, dry_run, retry_failed, timeout, poll_interval, notify or silent)
    if name == "offline":
        from ._offline import Offline

        return Offline(options._replace(retry_failed=False), circuit_format, fresh_qubits)
    from ._budget import Budget
    from ._ledger import account_ledger
    from ._providers import provider_of
    from ._remote import Remote

    service = provider_of(name, timeout, debias=debias, group=group, credential=credential)
    if service.rehearses and folder is None:
        raise ValueError(f"{name} only checks syntax, so it is of use only for submitting: give it a `run_dir`.")
    shared = account_ledger(provider, service.address) if ledger else None
    options = options._replace(variant=service.variant + variant, shared=shared)
    return Remote(service, options, Budget(max_cost, max_money, confirm), billing)


def device_noise(name: str) -> NoiseModel:
    """The noise that a local backend simulates."""
    if name not in LOCAL_BACKENDS:
        raise ValueError(f"No noise model is known for {name!r}: choose from {', '.join(LOCAL_BACKENDS)}.")
    if name == "selene-noisy":
        misread = _HELIOS["readout"]
        return NoiseModel(one_qubit=_HELIOS["one_qubit"], two_qubit=_HELIOS["two_qubit"], readout=(misread, misread))
    return PUBLISHED_NOISE[name.upper()] if name in _NOISY else NoiseModel()


def _emulator(name: str, seed: int) -> Backend:
    from tndisc.hw_quantinuum import emulate, emulate_helios, require_emulator, require_guppy

    from ._local import Emulator

    if name == "h1-1le":
        require_emulator()
        return Emulator(name, "Quantinuum's noiseless emulator H1-1LE, on this computer", seed, emulate)
    require_guppy()
    rates, noise = (_HELIOS, "Helios's published error rates") if name == "selene-noisy" else ({}, "no noise")
    description = f"Quantinuum's emulator Selene with {noise}, on this computer"
    return Emulator(name, description, seed, functools.partial(emulate_helios, **rates))


def _simulator(name: str, seed: int, over_rotation: float) -> Backend:
    from ._local import Simulator

    noise = dataclasses.replace(device_noise(name), over_rotation=over_rotation)
    errors = [f"{name.upper()}'s published error rates"] if name in _NOISY else []
    errors += [f"an over-rotation of {100 * over_rotation:g}%"] if over_rotation else []
    description = f"local simulation with {' and '.join(errors) or 'no noise'}"
    return Simulator(name, description, seed, noise, compiled=name in _NOISY)
