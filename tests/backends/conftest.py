import pytest

from support.remote import SERVERS
from tndisc.backends import open_backend


@pytest.fixture(params=SERVERS)
def server(request, monkeypatch):
    with request.param() as server:
        server.connect(monkeypatch)
        yield server


@pytest.fixture
def messages():
    return []


@pytest.fixture
def command(server, tmp_path, messages):
    """Opens the backend afresh, as each run of a command does."""

    def backend(name=server.backend, **options):
        defaults = {"run_dir": tmp_path, "max_cost": 1e5, "poll_interval": 0.005, "timeout": 60}
        return open_backend(name, **defaults | {"notify": messages.append} | options)

    return backend
