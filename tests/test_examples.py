"""The programs in examples/ run as a user would run them."""

import os
import re
import runpy
import sys
from pathlib import Path

from tests.support import Process, flags, underlier, worker
from underlier.kafka.writer import partition_for
from underlier.samples import memo_paths

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_a_faust_agent_gets_each_live_price_once(local, plain, tmp_path):
    env = os.environ | {"BROKER": local.address, "PREFIX": local.settings.prefix}
    program = [sys.executable, EXAMPLES / "faust_agent.py"]
    with worker(local):
        agent = Process("worker", "--without-web", program=program, cwd=tmp_path, env=env)
        try:
            underlier("send", "memos", *memo_paths(), *flags(local))
            plain.quote("WYND", "48.71")
            plain.quote("WH", "61.40")
            first = plain.expect("WYND1", price="110.11")
            plain.send("prices", first, key="WYND1", partition=partition_for(b"WYND1", 4))
            plain.quote("WH", "61.50")
            agent.wait_for(lambda: "WYND1 110.21" in agent.output())
        finally:
            agent.stop()
    assert re.findall(r"WYND1 (\S+)", agent.output()) == ["110.11", "110.21"]


def test_a_position_is_carried_through_a_spin_off_with_no_jump(tmp_path):
    example = runpy.run_path(str(EXAMPLES / "through_an_event.py"))
    days = example["carry"]()
    assert days.loc["2018-05-31":"2018-06-01"].round(2).values.tolist() == [
        ["WYN180720C00105000", 108.44, 3440, 108.44, 3440],
        ["WYND1180720C00105000", 110.11, 5110, 48.71, 0],
    ]
    example["plot"](days, picture := tmp_path / "plot.png")
    assert picture.read_bytes().startswith(b"\x89PNG")
