"""A program written against a release keeps working: its names, parameters, defaults and flags all stay."""

import importlib
import json
from pathlib import Path

import pytest

from support.public_interface import describe, flags, parameters

FILES = sorted((Path(__file__).parent / "fixtures").glob("interface-*.json"))
RELEASES = {path.stem.removeprefix("interface-"): json.loads(path.read_text(encoding="utf-8")) for path in FILES}
FLAGS = {release: names.pop("flags") for release, names in RELEASES.items()}


def breaks(released, current):
    """The ways in which a call that suited the released parameters could now fail or mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(current)}
    kinds = {kind for _, kind, _ in current}
    for place, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            if kind not in kinds:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in ("required", now[name][2]):
            yield f"the default of {name} has changed"
    known = {name for name, _, _ in released}
    for name, kind, default in current:
        if name not in known and default == "required" and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


@pytest.mark.parametrize(("release", "path"), [(release, path) for release in RELEASES for path in RELEASES[release]])
def test_a_released_name_takes_the_released_calls(release, path):
    module, name = path.split(":")
    module = importlib.import_module(module)
    assert name in module.__all__
    released, current = RELEASES[release][path], describe(getattr(module, name))
    if released.get("parameters") is not None:
        assert not list(breaks(released["parameters"], current["parameters"]))
    for member, listed in released.get("members", {}).items():
        assert member in current["members"]
        assert listed is None or not list(breaks(listed, current["members"][member]))
    if "tuple_fields" in released:  # programs unpack these, so even a field at the end would break them
        assert current["tuple_fields"] == released["tuple_fields"]


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_stays(release):
    current = flags()
    assert not {
        f"{command} {flag}"
        for command, listed in FLAGS[release].items()
        for flag in set(listed) - set(current[command])
    }


@pytest.mark.parametrize(
    "changed",
    [lambda b, a=1: 0, lambda a, *, b=1: 0, lambda a, b=2: 0, lambda a: 0, lambda a, b=1, *, c: 0, lambda a, b: 0],
)
def test_the_comparison_sees_a_break(changed):
    released = parameters(lambda a, b=1: 0)
    assert list(breaks(released, parameters(changed)))
    assert not list(breaks(released, parameters(lambda a, b=1, c=2, *, d=3: 0)))
