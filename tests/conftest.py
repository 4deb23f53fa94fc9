"""Tests run as a user's script would, with 64-bit floats and none of the command line's settings."""

import os
import uuid

import jax
import pytest

from support.loopback import forbid_network

os.environ["TNDISC_CACHE"] = ""  # tests leave nothing in the user's cache, and take nothing from it
os.environ["TNDISC_LEDGER"] = ""  # nor in the user's ledger of jobs; `_own_ledger` gives each test one
jax.config.update("jax_enable_x64", True)
pytest_plugins = ["support.classifiers"]


def pytest_configure(config):
    """Keep compiled programs in pytest's own cache. Each worker has a folder, since JAX does not write atomically."""
    if hasattr(config, "cache"):
        folder = config.cache.mkdir("jax-" + os.environ.get("PYTEST_XDIST_WORKER", "main"))
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


def _settings():
    return {name: value for name, value in os.environ.items() if name.startswith(("XLA_", "JAX_", "OPENBLAS_"))}


@pytest.fixture(autouse=True, scope="module")
def _no_setting_leaks():
    """A command that runs in this process must not change how later tests, or their subprocesses, run."""
    before = _settings()
    yield
    assert _settings() == before


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    forbid_network(monkeypatch)


@pytest.fixture(autouse=True)
def _own_ledger(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("TNDISC_LEDGER", str(tmp_path_factory.getbasetemp() / "ledgers" / uuid.uuid4().hex))


@pytest.fixture(scope="session")
def neel_model():
    """Tells Néel strings from random ones, on four sites."""
    from support.tasks import noisy_neel
    from tndisc import study

    return study.train(noisy_neel(), chi=2, effort=0.3)
