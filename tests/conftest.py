import os

import pytest

from support.loopback import forbid_network
from tndisc.runtime import start_jax

os.environ["TNDISC_CACHE"] = ""  # tests leave nothing in the user's cache, and take nothing from it
start_jax()
pytest_plugins = ["support.classifiers"]


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    forbid_network(monkeypatch)


@pytest.fixture(scope="session")
def neel_model():
    """Tells Néel strings from random ones, on four sites."""
    from support.tasks import noisy_neel
    from tndisc import study

    return study.train(noisy_neel(), chi=2, effort=0.3)
