"""`demo` and `up`: what they start, what they say, and that nothing outlives them."""

import os
import pty
import re
import select
import shlex
import signal
import socket
import subprocess
import sys
import uuid
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import pytest

from tests.book.papers import book_of
from tests.builders import at
from tests.support import UNDERLIER, Process, eventually, in_process, json_lines, now, underlier
from underlier.brokers.local import free_port
from underlier.demo.feed import CLOSES, RandomWalk
from underlier.demo.memos import demo_memos
from underlier.samples import memo_paths


@pytest.fixture
def survivors(monkeypatch):
    """The processes that this test has started, known by a variable that they inherit."""
    if sys.platform != "linux":
        pytest.skip("needs /proc")
    mark = uuid.uuid4().hex
    monkeypatch.setenv("STARTED_BY_TEST", mark)

    def find():
        found = []
        for environment in Path("/proc").glob("[0-9]*/environ"):
            with suppress(OSError):
                if mark.encode() in environment.read_bytes():
                    found.append(environment.with_name("cmdline").read_bytes())
        return found

    return find


@contextmanager
def up(*arguments, **options):
    running = Process("up", "--port", 0, "--kafka-port", free_port(), *arguments, **options)
    try:
        running.wait_for(lambda: re.search(r"^Kafka: \S+:\d+$", running.output(), re.M))
        yield running
    finally:
        running.stop()


def price_of(root):
    latest = json_lines(underlier("watch", root, "--once", "--json"))
    return latest and latest[0]["price"]


def test_with_no_terminal_the_demo_prints_lines_and_ends(survivors):
    done = underlier("demo", "--port", 0)
    assert "SIMULATED" in done.stdout + done.stderr
    exact = {"WYND1": "110.11", "VAC1": "34.2662", "HLT2D": "27.8983314", "FIS1": "134.749275"}
    exact |= {"HLT1": "27.898314", "WCC1": "97.3668"}
    for root, price in exact.items():
        assert re.search(rf"{root} +{price} ", done.stdout)
    story = (
        "OCC rewrites",
        "#43142 arrives",
        "WYND1 = WYND + WH, first priced at 110.11",
        "Page: ",
        "#43592",
    )
    assert (places := [done.stdout.index(words) for words in story]) == sorted(places)
    assert not re.search("old-terms|overdue|unread-sentence|retired", done.stdout)
    suggestion = shlex.split(re.search(r"underlier (explain .*)", done.stdout)[1])
    assert "2.5658" in in_process(*suggestion).stdout
    assert survivors() == []


@pytest.mark.parametrize("today", ["2027-01-01", "2027-03-08", "2028-02-29", "2031-07-06"])
def test_on_any_day_the_demos_memos_are_in_force_and_beyond_doubt(today):
    memos = demo_memos(date.fromisoformat(today))
    book = book_of(*(memo.text for memo in memos))
    assert [memo.terms.root for memo in memos] == ["WYND1", "VAC1", "HLT1", "WCC1", "FIS1"]
    for memo in memos:
        firm, anticipated, _ = book.current_terms(memo.terms.root, at(today, 12))
        assert (firm or anticipated).legs
        assert (firm or anticipated).doubts == ()


def test_the_demos_feed_is_as_untidy_as_a_real_one():
    walk = RandomWalk()
    walk.start(CLOSES)
    sent = [quote for _ in range(400) for quote in walk.step()]
    kinds = {(bool(q.last), bool(q.bid), bool(q.conditions), q.halted) for q in sent}
    assert kinds == {
        (True, False, False, None),
        (True, False, True, None),
        (False, True, False, None),
        (False, False, False, True),
        (False, False, False, False),
    }


def test_on_a_terminal_the_demo_draws_a_table_until_ctrl_c(survivors):
    screen, terminal = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    env = os.environ | {"TERM": "xterm", "COLUMNS": "140", "LINES": "40"}
    command = [*UNDERLIER, "demo", "--port", "0"]
    demo = subprocess.Popen(command, **streams, env=env, start_new_session=True)
    drawn = bytearray()

    def draw():
        while select.select([screen], [], [], 0.05)[0]:
            drawn.extend(os.read(screen, 65536))
        return drawn

    try:
        eventually(lambda: b"WYND1" in draw() and b"SIMULATED" in drawn and b"live" in drawn)
        os.killpg(demo.pid, signal.SIGINT)
        eventually(lambda: draw() and demo.poll() is not None)
    finally:
        demo.kill()
        os.close(screen)
        os.close(terminal)
    assert demo.returncode == 0
    assert b"Traceback" not in drawn
    assert survivors() == []


def test_up_keeps_its_data_and_leaves_nothing_even_when_killed(make_kafka, survivors, tmp_path):
    make_kafka()
    quotes = tmp_path / "quotes.csv"
    quotes.write_text(f"symbol,ts,last\nVAC,{now()},118.28\n")
    with up() as first:
        assert "Apache Kafka" in first.output()
        underlier("send", "memos", *memo_paths())
        underlier("send", "quotes", quotes)
        first.wait_for(lambda: price_of("VAC1") == "34.2662")
        assert "already running" in underlier("up", status=1).stderr
        assert first.stop(signal.SIGINT) == 0
        assert "memo accepted" in first.output()
        assert not re.search(r"^\{", first.output(), re.M), "no JSON among plain lines"
        assert survivors() == []
    with up() as second:
        assert price_of("VAC1") == "34.2662"
        second.stop(signal.SIGKILL)
        eventually(lambda: survivors() == [], context=survivors)
    assert "no broker" in underlier("terms", status=1).stderr


def test_without_java_up_says_what_it_uses_and_what_that_loses(tmp_path):
    env = {k: v for k, v in os.environ.items() if k != "JAVA_HOME"} | {"PATH": str(tmp_path)}
    with up(env=env) as running:
        [line] = [line for line in running.output().splitlines() if "memory broker" in line]
    assert "Java" in line
    assert "nothing" in line
    assert "Java 17" in underlier("up", "--broker", "local", env=env, status=1).stderr


@pytest.mark.parametrize(
    "command", ["worker", "up", "serve", "watch", "terms", "review", "replay", "send memos -"]
)
def test_a_broker_that_is_down_is_one_line(command):
    # Bound and not listening, so the port is this test's own and refuses connections.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        done = underlier(*command.split(), "--broker", address, input="a memo", status=1)
    [line] = done.stderr.splitlines()
    assert f"{address}: connection refused" in line


def test_a_broker_that_never_answers_is_one_line():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        [line] = underlier("worker", "--broker", address, status=1).stderr.splitlines()
    assert "no answer" in line


def test_up_obeys_the_choice_of_kernel_and_says_that_memory_takes_no_port(monkeypatch):
    monkeypatch.setenv("UNDERLIER_KERNEL", "python")
    with up("--broker", "memory") as running:
        assert "kernel=Python kernel, as UNDERLIER_KERNEL asks" in running.output()
        assert "--kafka-port cannot be obeyed" in running.output()


def test_up_stops_when_its_kafka_dies_of_a_full_disk(make_kafka, survivors, tmp_path):
    log = tmp_path / "underlier-data" / "kafka" / "kafka.log"
    properties = bytes(log.with_name("server.properties"))
    with up("--broker", "local") as running:
        with log.open("a") as file:
            file.write("\n" * 9999 + "java.io.IOException: No space left on device\n")
        for command in Path("/proc").glob("[0-9]*/cmdline"):
            with suppress(OSError):
                words = command.read_bytes().split(b"\0")
                if words[0].endswith(b"java") and properties in words:
                    os.kill(int(command.parent.name), signal.SIGKILL)
        assert running.process.wait(90) == 1
        assert running.output().splitlines()[-1].startswith("underlier: the disk is full")
    eventually(lambda: not survivors())
