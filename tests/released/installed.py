"""A released commit, installed from git history beside the tests' own environment."""

import fcntl
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

SCHEMA_1 = "cbc142d"
ROOT = Path(__file__).parents[2]


class NoHistory(Exception):
    pass


def released_command(commit=SCHEMA_1):
    """The `underlier` command of that commit. It shares our dependencies, and none of our code."""
    home = ROOT / ".venv" / "released" / commit
    home.mkdir(parents=True, exist_ok=True)
    python, done = home / "bin" / "python", home / "installed"
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            archive = home / "underlier.tar"
            export = ["git", "-C", ROOT, "archive", "--prefix=underlier/", "-o", archive, commit]
            if subprocess.run(export, capture_output=True).returncode:
                raise NoHistory(f"this copy's git history lacks {commit}")
            venv.create(home, symlinks=True)
            pip = [sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check"]
            subprocess.run([*pip, "install", "--quiet", "--no-deps", archive], check=True)
            [packages] = home.glob("lib/python*/site-packages")
            (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
            done.touch()
    return [str(python), "-P", "-m", "underlier"]
