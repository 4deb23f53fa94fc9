"""MkDocs hooks: a reference page for each package and one for the command line, and a check that no name is missing."""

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


def _public_names() -> dict[str, list[str]]:
    found = (each.name for each in pkgutil.walk_packages(tndisc.__path__, "tndisc.") if "._" not in each.name)
    modules = (importlib.import_module(name) for name in found if name not in _ALIASES)
    return {module.__name__: module.__all__ for module in modules if hasattr(module, "__all__")}


def _package_page(package: str, names: list[str]) -> str:
    summary = str(importlib.import_module(package).__doc__).splitlines()[0]
    return f"# `{package}`\n\n{summary}\n\n" + "".join(f"::: {package}.{name}\n\n" for name in names)


def _command_page() -> str:
    sections = []
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as shown:
            main([command, "--help"])
        sections.append(f"## {command}\n\n```text\n{shown.getvalue().strip()}\n```\n\n")
    return "# Every flag\n\n" + "".join(sections)


def on_config(config: MkDocsConfig) -> None:
    packages = [{name.removeprefix("tndisc."): f"reference/{name}.md"} for name in _public_names()]
    config.nav.append({"Reference": [{"Every flag": "reference/flags.md"}, *packages]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = {name: _package_page(name, names) for name, names in _public_names().items()} | {"flags": _command_page()}
    for name, text in pages.items():
        files.append(File.generated(config, f"reference/{name}.md", content=text))


def on_post_build(config: MkDocsConfig) -> None:
    for package, names in _public_names().items():
        page = Path(config.site_dir, "reference", f"{package}.html").read_text(encoding="utf-8")
        for name in names:
            if f'id="{package}.{name}"' not in page:
                log.warning("%s.%s is missing from the reference", package, name)
