import contextlib
import json
from typing import NamedTuple

import pytest

from support.tasks import noisy_neel
from tndisc import shots, study
from tndisc.cli import main


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def tndisc(capsys, tmp_path):
    """Runs a command line in this process, in an empty folder."""

    def run(line, status=0):
        with contextlib.chdir(tmp_path):
            finished = Finished(main(line.split()), *capsys.readouterr())
        assert finished.status == status, finished.err
        return finished

    return run


@pytest.fixture
def files(tmp_path, neel_model):
    """model.npz, and the shots.csv that it was trained on."""
    study.save_model(neel_model, tmp_path / "model.npz")
    shots.write_csv(noisy_neel(), tmp_path / "shots.csv")
    return tmp_path
