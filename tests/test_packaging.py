"""What people install is whole, and works away from the checkout."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
_NOT_SHIPPED = {"benchmarks", "build", "docs", "examples", "tests"}

needs_the_index = pytest.mark.skipif(
    os.environ.get("CI", "").lower() != "true",
    reason="It needs the package index. Set CI=true to run it.",
)


def run(*command, cwd):
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "GIT_"))}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_package_folder_is_listed():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    tops = {init.parent.name for init in ROOT.glob("*/__init__.py")} - _NOT_SHIPPED
    folders = {file.parent for top in tops for file in (ROOT / top).rglob("*.py")}
    packages = {".".join(("talaia", *folder.relative_to(ROOT).parts)) for folder in folders}
    assert packages == set(setup["packages"])
    assert setup["package-dir"] == {f"talaia.{top}": top for top in tops}


@pytest.fixture
def source(tmp_path):
    """A copy of the working tree, since building litters the folder that it builds."""
    copy = tmp_path / "source"
    names = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in names.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    return copy


@needs_the_index
@pytest.mark.timeout(600)
def test_the_wheel_that_an_install_from_git_builds_runs_the_demo(source):
    venv, empty = source.with_name("venv"), source.with_name("empty")
    empty.mkdir()
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", *author, "commit", "--no-gpg-sign", "--message=Copy", cwd=source)
    run(sys.executable, "-m", "venv", venv, cwd=empty)
    install = (
        venv / "bin/pip",
        "install",
        "--no-compile",
        "--constraint",
        ROOT / "constraints.txt",
    )
    run(*install, f"git+{source.as_uri()}", cwd=empty)
    shutil.rmtree(source)

    assert "steps were checked" in run(venv / "bin/talaia", "demo", "--exit", cwd=empty)
    assert list(empty.iterdir()) == []
