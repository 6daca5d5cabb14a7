"""A released commit, installed from git history beside the tests' own environment."""

import fcntl
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

RELEASES = FIRST, SECOND = "cbc142d", "2603d66"
ROOT = Path(__file__).parents[2]


class NoHistory(Exception):
    pass


def git(command, *arguments):
    if not shutil.which("git"):
        raise NoHistory("git is not installed")
    done = subprocess.run(["git", "-C", ROOT, command, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise NoHistory(f"this copy's git history lacks a release: {done.stderr.strip()}")
    return done.stdout


def released_command(commit=FIRST, *, kernel=False):
    """The `underlier` command of that commit. It shares our dependencies, and none of our code."""
    home = ROOT / ".venv" / "released" / (f"{commit}-kernel" if kernel else commit)
    home.mkdir(parents=True, exist_ok=True)
    python, done = home / "bin" / "python", home / "installed"
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            archive = home / "underlier.tar"
            # With no setup.py it builds no kernel, which saves a minute: the twin gives its bytes.
            files = [] if kernel else [":!setup.py"]
            git("archive", "--prefix=underlier/", "-o", archive, commit, *files)
            venv.create(home, symlinks=True)
            pip = [sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check"]
            subprocess.run([*pip, "install", "--quiet", "--no-deps", archive], check=True)
            [packages] = home.glob("lib/python*/site-packages")
            (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
            done.touch()
    return [str(python), "-P", "-m", "underlier"]
