"""Offline use, on a Python that lacks what Windows lacks. No real Windows is tried."""

import subprocess
import sys
from pathlib import Path

from underlier.samples import memo_paths

AS_ON_WINDOWS = """
import signal, sys
sys.modules.update(dict.fromkeys(("fcntl", "uvloop", "resource", "termios", "pwd", "grp")))
del signal.SIGHUP, signal.SIGKILL
"""
SCRIPT = """
import underlier
from tests.support import in_process as run
# The tests' own client, which the product must not load again.
for name in [name for name in sys.modules if name.startswith("confluent_kafka")]:
    del sys.modules[name]
samples, folder = sys.argv[1:]
memos, quotes = ("--memos", samples), ("--quotes", f"VAC={folder}/vac.csv")
run("parse", samples)
assert "34.2662" in run("price", "VAC1", *memos, "--quote", "VAC=118.28").stdout
assert "34.2662" in run("replay", *memos, *quotes).stdout
assert "34.2662" in run("value", f"{folder}/held.csv", *memos, *quotes, "--as-of=2018-09-04").stdout
run("explain", "VAC1181019C00030000", *memos)
run("closes", *memos, *quotes)
run("enrich", f"{folder}/held.csv", *memos, *quotes, "--as-of=2018-09-04")
run("changes", *memos)
run("export", *memos)
run("terms", *memos)
assert not {"aiokafka", "confluent_kafka", "faust"} & sys.modules.keys()
assert "explain" in run("--help").stdout
assert "no broker" in run("watch", status=1).stderr
"""


def test_offline_commands_run_as_on_windows_and_load_no_kafka_client(tmp_path):
    (tmp_path / "vac.csv").write_text("Date,Close\n2018-09-04,118.28\n")
    (tmp_path / "held.csv").write_text("Symbol,Quantity\nVAC1181019C00030000,1\n")
    command = [sys.executable, "-c", AS_ON_WINDOWS + SCRIPT, memo_paths()[0].parent, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert (done.returncode, done.stderr) == (0, "")
