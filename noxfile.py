"""Sessions, each in an environment of its own. Arguments after `--` go to the command."""

from pathlib import Path

import nox

nox.options.sessions = ["lint", "docs", "tests"]
nox.options.reuse_venv = "yes"

PINNED = ("-c", "constraints.txt")
PEERS = ("physics-tenpy", "quimb", "pymanopt", "autograd", "bqskit", "qiskit")
BENCHMARKS = (
    "dmrg",
    "sampling",
    "imps",
    "algorithm_1",
    "compiler",
    "scaling",
    "commands",
    "batch_study",
    "tomography",
    "discovery",
    "vmapped_experiment",
)


def install(session: nox.Session, extras: str = "") -> None:
    session.install(*PINNED, "-e", f".[{extras}]" if extras else ".")


@nox.session
def reproduce(session: nox.Session) -> None:
    """Run the whole paper and write its report; `-- --quick` for a short form."""
    install(session)
    session.run("tndisc", "reproduce", *session.posargs)


@nox.session
def study(session: nox.Session) -> None:
    """Run a batch study: `-- STUDY.toml`."""
    install(session, "cluster")
    session.run("tndisc", "study", *(session.posargs or ["tools/examples/study.toml", "--out", "runs/example-study"]))


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests, with every extra."""
    install(session, "test,emulator,nexus,cluster,mps,formats")
    session.run("pytest", *(session.posargs or ["-q", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile"]))


@nox.session(reuse_venv=False)
def lowest(session: nox.Session) -> None:
    """Run the quick reproduction with each dependency at the lowest version that pyproject.toml allows."""
    session.install("uv")
    session.run_install("uv", "pip", "install", "--resolution", "lowest-direct", "-r", "pyproject.toml", "-e", ".")
    session.run("tndisc", "scan", "--help", silent=True)
    session.run(
        "tndisc", "reproduce", "--quick", "--out", session.create_tmp() + "/run", "--overwrite", *session.posargs
    )


@nox.session
def lint(session: nox.Session) -> None:
    """Run ruff on all code, mypy on the source, and the import contracts."""
    install(session, "lint")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
    session.run("lint-imports")


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual into site/. Any warning, broken link or missing public name fails."""
    install(session, "docs")
    session.run("mkdocs", "build", "--strict", *session.posargs, env={"NO_MKDOCS_2_WARNING": "1"})


@nox.session
def bench(session: nox.Session) -> None:
    """Time each stage beside the tool one would otherwise use; `-- NAME ...` picks scripts of tools/benchmarks."""
    install(session)
    peers = Path(session.cache_dir, "peers")
    python = str(peers.absolute() / Path(session.bin).name / "python")
    session.run("python", "-m", "venv", str(peers))
    session.run(python, "-m", "pip", "install", "--quiet", *PEERS, external=True)
    print("| job | tndisc | compared with | ratio |\n|---|---|---|---|", flush=True)
    for name in session.posargs or BENCHMARKS:
        session.run("python", f"tools/benchmarks/{name}.py", "--peers", python, log=False)
