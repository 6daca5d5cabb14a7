"""`send quotes` and `send memos`, against a broker."""

import asyncio
import gzip
import json
import subprocess

import pytest

from tests.builders import at
from tests.sources.publisher import Publisher
from tests.support import UNDERLIER, Process, eventually, flags, now, underlier
from underlier.kafka.admin import ensure_topics

CLOSE = at("2018-06-01", 16)


@pytest.fixture(autouse=True)
def topics(local):
    asyncio.run(ensure_topics(local))


def memo(words):
    """In the envelope, so that the plain client can read it back as JSON."""
    return json.dumps({"text": words}).encode()


def stored(plain):
    return [record["text"] for record in plain.read("memos")]


def test_files_are_merged_in_time_order(local, plain, tmp_path):
    (tmp_path / "WH.csv").write_text("Date,Close\n2018-06-04,63\n2018-06-01,61.400002\n,1\n")
    (tmp_path / "tnl.gz").write_bytes(gzip.compress(b"Date,Close\n2018-06-01,$48.71\n"))
    done = underlier("send", "quotes", "WH.csv", "WYND=tnl.gz", *flags(local), cwd=tmp_path)
    assert "Sent 3 quotes" in done.stderr
    assert "WH.csv line 4" in done.stderr
    eventually(lambda: len(plain.read("quotes")) == 3)
    assert plain.read("quotes") == [
        {"symbol": "WH", "ts": CLOSE, "last": "61.40"},
        {"symbol": "WYND", "ts": CLOSE, "last": "48.71"},
        {"symbol": "WH", "ts": at("2018-06-04", 16), "last": "63.00"},
    ]


def test_a_slow_pipe_has_each_quote_stored_before_the_next_comes(local, plain):
    started = now()
    lines = [
        f'Connected\n[{{"ev":"T","sym":"WCCpA","p":26.40,"t":{CLOSE}}}]\n',
        'not a message\n{"symbol":"WH","last":"61.40"}\n',
    ]
    command = [*UNDERLIER, "send", "quotes", "-", *flags(local)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as sender:
        for count, text in enumerate(lines, 1):
            sender.stdin.write(text.encode())
            sender.stdin.flush()
            eventually(lambda count=count: len(plain.read("quotes")) == count)
        said = sender.communicate(timeout=60)[1].decode()
    assert sender.returncode == 0
    assert "Skipped 2 (not-json)" in said
    first, second = plain.read("quotes")
    assert first == {"symbol": "WCC PR A", "ts": CLOSE, "last": "26.40"}
    assert started <= second["ts"] <= now()


def test_a_bad_line_in_a_pipe_is_named_once(local):
    line = '{"symbol": "WH", "last": "sixty"}\n'
    said = underlier("send", "quotes", "-", *flags(local), input=line, status=1).stderr
    assert said.count("line 1") == 1
    assert said.count("gave no quote at all") == 1
    assert "no usable quotes" in said


def test_a_memo_that_cannot_be_sent_does_not_stop_the_rest(local, plain, tmp_path):
    for name, content in {"a.txt": b"", "b.txt": memo("one"), "c.docx": b"x"}.items():
        (tmp_path / name).write_bytes(content)
    said = underlier("send", "memos", tmp_path, *flags(local), status=1).stderr
    assert "a.txt is empty" in said
    assert "c.docx" in said
    assert eventually(lambda: stored(plain)) == ["one"]


def test_following_sends_each_version_once_across_restarts(local, plain, tmp_path):
    def follow_until(*texts):
        places = tmp_path, f"{site.address}/rss"
        follower = Process("send", "memos", *places, "--follow", "--every", 0.02, *flags(local))
        try:
            follower.wait_for(lambda: set(texts) <= set(stored(plain)))
        finally:
            assert follower.stop() == 0, follower.output()

    with Publisher() as site:
        (tmp_path / "a.txt").write_bytes(memo("filed"))
        (tmp_path / "b.txt").write_bytes(memo("to revise"))
        (tmp_path / "copy.txt").write_bytes(memo("linked"))
        site.pages["/1"] = memo("linked")
        site.announce("/1")
        follow_until("filed", "to revise", "linked")

        # Each source comes to the old versions first, so a repeat would be stored by then.
        (tmp_path / "b.txt").write_bytes(memo("revised"))
        (tmp_path / "z.txt").write_bytes(memo("filed later"))
        site.pages["/2"] = memo("linked later")
        site.announce("/1", "/2")
        follow_until("filed later", "linked later")
    expected = ["filed", "filed later", "linked", "linked later", "revised", "to revise"]
    assert sorted(stored(plain)) == expected
