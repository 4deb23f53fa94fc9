"""MkDocs hooks: the reference (the main names, each package, the command line), and a check that no name is missing."""

import contextlib
import importlib
import io
import logging
import pkgutil
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import tndisc
from tndisc.cli import main
from tndisc.cli._app import COMMANDS

log = logging.getLogger("mkdocs.hooks.reference")
_ALIASES = ("tndisc.study.backends",)  # released import paths, whose names are documented where they now live


# The reference opens on these, in the order of a user's work.
_MAIN_NAMES = {
    "runtime.start_jax": "Turn on 64-bit floats and the compilation cache. Call it first",
    "shots.read": "Read shot files into a table",
    "study.sample": "Simulate shots of a chain's ground states",
    "study.Sweep": "Describe a Hamiltonian along one parameter, to use its ground states in place of shots",
    "study.discover": "Find the phases with no labels, and label the shots",
    "study.train": "Train a model on labelled shots",
    "study.TrainingOptions": "Look up the options of `train`",
    "study.Model": "Use a trained model, also under `jit`, `vmap` and `grad`",
    "study.load_model": "Open a model that `tndisc train` or `save_model` wrote",
    "study.scan": "Compute a model's response along a parameter, and locate the transition",
    "study.predict": "Classify single shots",
    "study.export": "Write the circuit as OpenQASM, or in a vendor's format",
}


def _main_first(name: str) -> int:
    """A sort key: the main names in their order, and then all others."""
    return [*_MAIN_NAMES, name].index(name)


def _public_names() -> dict[str, list[str]]:
    found = (each.name for each in pkgutil.walk_packages(tndisc.__path__, "tndisc.") if "._" not in each.name)
    modules = (importlib.import_module(name) for name in found if name not in _ALIASES)
    names = {module.__name__: module.__all__ for module in modules if hasattr(module, "__all__")}
    return {package: names[package] for package in ("tndisc.study", "tndisc.shots")} | names


def _summary(package: str) -> str:
    return str(importlib.import_module(package).__doc__).splitlines()[0]


def _opening_page() -> str:
    names = "".join(f"| [`{name}`][tndisc.{name}] | {use} |\n" for name, use in _MAIN_NAMES.items())
    packages = "".join(f"| [`{name}`]({name}.md) | {_summary(name)} |\n" for name in _public_names())
    return (
        f"# The main names\n\nMost scripts need only these.\n\n| name | use it to |\n|---|---|\n{names}\n"
        f"## Every package\n\n| package | holds |\n|---|---|\n{packages}"
    )


def _package_page(package: str, names: list[str]) -> str:
    names = sorted(names, key=lambda name: _main_first(f"{package}.{name}".removeprefix("tndisc.")))
    return f"# `{package}`\n\n{_summary(package)}\n\n" + "".join(f"::: {package}.{name}\n\n" for name in names)


def _command_page() -> str:
    sections = []
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as shown:
            main([command, "--help"])
        sections.append(f"## {command}\n\n```text\n{shown.getvalue().strip()}\n```\n\n")
    return "# Every flag\n\n" + "".join(sections)


def on_config(config: MkDocsConfig) -> None:
    packages = [{name.removeprefix("tndisc."): f"reference/{name}.md"} for name in _public_names()]
    opening = [{"The main names": "reference/index.md"}, {"Every flag": "reference/flags.md"}]
    config.nav.append({"Reference": [*opening, *packages]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = {name: _package_page(name, names) for name, names in _public_names().items()}
    pages |= {"index": _opening_page(), "flags": _command_page()}
    for name, text in pages.items():
        files.append(File.generated(config, f"reference/{name}.md", content=text))


def on_post_build(config: MkDocsConfig) -> None:
    for package, names in _public_names().items():
        page = Path(config.site_dir, "reference", f"{package}.html").read_text(encoding="utf-8")
        for name in names:
            if f'id="{package}.{name}"' not in page:
                log.warning("%s.%s is missing from the reference", package, name)
