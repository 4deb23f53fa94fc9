"""Sessions, each in an environment of its own. Arguments after `--` go to the command."""

import re
import shlex
from pathlib import Path
from tempfile import TemporaryDirectory

import nox

nox.options.sessions = ["lint", "docs", "readme", "tests"]
nox.options.reuse_venv = "yes"

PINNED = ("-c", "constraints.txt")
PEERS = ("physics-tenpy", "quimb", "pymanopt", "autograd", "bqskit", "qiskit")
LIVE = ("physics-tenpy", "quimb", "qiskit", "qiskit-aer", "qiskit-qasm3-import", "amazon-braket-sdk")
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
def readme(session: nox.Session) -> None:
    """Install with no extra, and run the README's `tndisc` commands and its Python in an empty folder."""
    session.install(*PINNED, ".")
    text = Path("README.md").read_text(encoding="utf-8")
    commands = re.findall(r"^tndisc .*", "".join(re.findall(r"^```sh\n(.*?)^```", text, re.S | re.M)), re.M)
    scripts = re.findall(r"^```python\n(.*?)^```", text, re.S | re.M)
    if not (commands and scripts):
        session.error("the README should show the workflow both in the shell and in Python")
    with TemporaryDirectory() as folder, session.chdir(folder):
        session.env["TNDISC_CACHE"] = str(Path(folder, "cache"))
        for command in commands:
            session.run(*shlex.split(command, comments=True))
        for script in scripts:
            session.run("python", "-c", script)


@nox.session
def peers(session: nox.Session) -> None:
    """Test against live TeNPy and quimb, and the local simulators of Qiskit and Braket, at their latest releases."""
    session.install("--upgrade", "-e", ".[test,mps]", *LIVE)
    session.run("python", "-c", "import tenpy, quimb.tensor, qiskit_aer, braket.devices")  # or the tests would skip
    session.run("python", "tools/make_sdk_fixtures.py", "qiskit", "braket", "--check")
    tests = ("tests/mps_files", "tests/backends/test_qiskit.py", "tests/end_to_end/test_offline_commands.py")
    session.run("pytest", "-q", "-rs", *tests, *session.posargs)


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
