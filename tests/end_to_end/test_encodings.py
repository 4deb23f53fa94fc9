"""Output to a terminal or a file that is not in UTF-8, as on Windows or in the C locale."""

import contextlib
import io

import pytest

from tndisc.cli import main
from tndisc.cli._app import COMMANDS


@pytest.fixture(params=["ascii", "cp1252"])
def printed(request, tmp_path):
    def run(line):
        stream = io.TextIOWrapper(io.BytesIO(), request.param, write_through=True)
        with contextlib.chdir(tmp_path), contextlib.redirect_stdout(stream), contextlib.redirect_stderr(stream):
            status = main(line.split())
        assert stream.errors == "strict"
        return status, stream.buffer.getvalue().decode(request.param)

    return run


def test_every_help(printed):
    pages = [printed(f"{command} --help") for command in ("", *COMMANDS)]
    assert all(status == 0 and "Usage" in text for status, text in pages)


def test_what_an_encoding_lacks_is_spelled(printed):
    status, text = printed("inspect χ≤量.csv")
    assert status == 2
    assert "chi<=\\u91cf.csv" in text
