import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_with_no_compiler_the_wheel_builds_and_the_twin_runs(tmp_path):
    source = tmp_path / "source"
    built = shutil.ignore_patterns("*.so", "__pycache__", "*.egg-info")
    shutil.copytree(ROOT / "streams", source / "streams", ignore=built)
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, source)
    env = {k: v for k, v in os.environ.items() if not k.startswith("UNDERLIER_")}
    env |= dict.fromkeys(("CC", "CXX"), str(tmp_path / "no-such-compiler"))
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, env=env, check=True, capture_output=True)

    [wheel] = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "installed")
    assert (tmp_path / "installed/underlier/web/static/index.html").exists()
    env["PYTHONPATH"] = str(tmp_path / "installed")
    version = [sys.executable, "-m", "underlier", "--version"]
    assert "Python kernel" in subprocess.check_output(version, env=env, text=True)
