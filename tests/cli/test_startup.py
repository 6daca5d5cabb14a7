"""Short commands are mostly start-up, so they leave the slow imports alone."""

import subprocess
import sys

from underlier.samples import memo_paths

SCRIPT = """
import sys
from underlier.cli.main import main
try:
    main()
finally:
    print(*sys.modules)
"""
NEVER = {"aiohttp", "aiokafka", "confluent_kafka", "fastapi", "faust", "numpy", "pandas", "uvloop"}


def loaded_by(*arguments):
    command = [sys.executable, "-c", SCRIPT, *arguments, "--memos", memo_paths()[0].parent]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "34.2662" in done.stdout
    return set(done.stdout.splitlines()[-1].split())


def test_explain_loads_nothing_heavy():
    loaded = loaded_by("explain", "VAC1181019C00030000", "--quote", "VAC=118.28")
    heavy = {"asyncio", "holidays", "pyarrow", "pydantic_settings", "pypdfium2", "rich"}
    assert not loaded & (NEVER | heavy)


def test_replay_of_files_loads_no_client_and_no_numpy(tmp_path):
    (tmp_path / "vac.csv").write_text("Date,Close\n2018-09-04,118.28\n")
    loaded = loaded_by("replay", "--format=csv", "--quotes", f"VAC={tmp_path}/vac.csv")
    assert not loaded & (NEVER | {"rich"})
