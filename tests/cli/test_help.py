import subprocess
import sys
import tomllib

from tests.harness import CYCLEWISE, REPOSITORY


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cyclewise", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "serve" in done.stdout
    assert "typer" in imported
    assert not imported & {"celery", "fastapi", "highspy", "numpy", "pyomo", "redis", "scipy"}


def test_the_version_is_the_projects():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    done = subprocess.run([*CYCLEWISE, "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"cyclewise {project['version']}\n"
