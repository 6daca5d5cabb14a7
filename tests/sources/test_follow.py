"""Watching a folder, and polling a feed politely."""

from datetime import date
from xml.etree import ElementTree

import pytest

from tests.sources.publisher import Publisher, report_of
from underlier.http_client import open_session
from underlier.parser import MAX_BYTES
from underlier.sources.follow.folder import WatchedFolder
from underlier.sources.follow.memo_feed import MAX_FEED_BYTES, MemoFeed
from underlier.sources.follow.report import ReportPoller
from underlier.sources.follow.rss import SubjectFile

EVERY = 0.001


@pytest.fixture
def told():
    return []


@pytest.fixture
def site():
    with Publisher() as publisher:
        yield publisher


@pytest.fixture
async def client(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    async with open_session() as made:
        yield made


@pytest.fixture
def feed(site, client, told):
    return MemoFeed(client, f"{site.address}/rss", EVERY, told.append)


async def poll(feed):
    return [memo.data async for memo in feed.poll() if not isinstance(memo, SubjectFile)]


def test_a_file_is_taken_once_it_has_stopped_changing(saved, tmp_path, told):
    folder = WatchedFolder(tmp_path, told.append)

    def look():
        return [memo.data for memo in folder.poll()]

    saved("half", "memo.txt")
    saved("x", "memo.docx")
    saved("x", "next.pdf.part")
    saved("x", "broken.zip")
    assert look() == []
    saved("half and the rest", "memo.txt")
    assert [look(), look(), look()] == [[], [b"half and the rest"], []]
    saved("revised", "memo.txt")
    assert [look(), look()] == [[], [b"revised"]]
    assert len(told) == 2
    assert "memo.docx is not named as" in told[0]
    assert "broken.zip is damaged" in told[1]


async def test_requests_are_conditional_and_a_revision_is_noticed(site, feed):
    site.pages |= {"/a": b"one", "/b": b"two", "/c": b"three"}
    site.announce("/a", f"{site.address}/b")
    assert await poll(feed) == [b"one", b"two"]
    assert await poll(feed) == []
    assert site.statuses("/rss") == [200, 304]
    assert site.statuses("/a") == [200]

    site.pages["/b"] = b"two, revised"
    site.announce("/a", "/b", "/c")
    assert await poll(feed) == [b"two, revised", b"three"]
    assert site.statuses("/a") == [200, 304]


async def test_failures_double_the_wait_until_one_poll_succeeds(site, feed, told):
    waits = []
    for page in [(500, {}), b"<html>down</html>", b"not XML", (429, {"Retry-After": "120"})]:
        site.pages["/rss"] = page
        await poll(feed)
        waits.append(feed.wait)
    site.announce()
    await poll(feed)
    assert [*waits, feed.wait] == [2 * EVERY, 4 * EVERY, 8 * EVERY, 120, EVERY]
    assert "answered 500" in told[0]
    assert "not an RSS feed" in told[1]


async def test_a_broken_link_backs_off_alone_and_is_not_lost(site, feed):
    site.pages["/b"] = b"two"
    site.announce("/a", "/b")
    assert await poll(feed) == [b"two"]
    for _ in range(6):
        await poll(feed)
    assert site.statuses("/a") == [404] * 3
    site.pages["/a"] = b"one"
    assert await poll(feed) == [b"one"]


async def test_a_busy_site_is_asked_nothing_more_in_that_poll(site, feed, told):
    site.pages |= {"/a": (503, {"Retry-After": "30"}), "/b": b"two"}
    site.announce("/a", "/b")
    assert await poll(feed) == []
    assert (feed.wait, site.statuses("/b")) == (30, [])
    assert told[0].startswith(f"{site.address}/a answered 503")
    site.pages["/a"] = b"one"
    assert await poll(feed) == [b"one", b"two"]


async def test_size_limits(site, feed, told):
    site.pages |= {"/a": b"x" * (MAX_BYTES + 1), "/b": b"two"}
    site.announce("/a", "/b")
    assert await poll(feed) == [b"two"]
    site.pages["/rss"] += b" " * MAX_FEED_BYTES
    assert await poll(feed) == []
    assert ["over the limit" in line for line in told] == [True, True]


async def test_an_answer_that_never_ends_is_given_up(site, feed, told, monkeypatch):
    monkeypatch.setattr("underlier.sources.follow.fetch.ANSWER_SECONDS", 0.2)
    site.pages["/rss"] = None
    assert await poll(feed) == []
    assert "no full answer" in told[0]


async def test_links_and_redirects_stay_on_the_feeds_own_host(site, feed, told, saved):
    with Publisher() as other:
        other.pages["/memo"] = b"elsewhere"
        site.pages |= {
            "/away": (302, {"Location": f"{other.address}/memo"}),
            "/circle": (302, {"Location": "/circle"}),
            "/moved": (301, {"Location": "/memo"}),
            "/memo": b"here",
        }
        by_another_name = f"{site.address.replace('127.0.0.1', 'localhost')}/memo"
        on_disk = saved("on disk", "memo.txt").as_uri()
        away = [f"{other.address}/memo", "/away", by_another_name, on_disk]
        site.announce(*away, "/circle", "/moved")
        assert await poll(feed) == [b"here"]
        assert other.requests == []
    assert sum("leads away" in line for line in told) == len(away)
    assert "circle" in told[-1]


async def test_a_memo_that_is_refused_is_a_known_gap_and_is_asked_for_once(site, client, told):
    sent = []

    async def follow():
        address, known = f"{site.address}/rss", sent.__contains__
        feed = MemoFeed(client, address, EVERY, told.append, has_sent=known, folder="~/memos")
        for _ in range(3):
            sent.extend([memo.data async for memo in feed.poll()])
        assert feed.wait == EVERY

    site.pages |= {"/memo?number=49200": (403, {}), "/memo?number=49201": b"two"}
    site.announce_memos({49200: "Acme & Co. - Reverse Split Option Symbol: ACME1", 49201: "Other"})
    await follow()
    await follow()
    assert site.statuses("/memo?number=49200") == [403]
    [line] = told
    assert f"{site.address}/memo?number=49200 answered 403" in line
    assert "Save memo 49200 (Acme & Co. - Reverse Split Option Symbol: ACME1) into ~/memos" in line
    [item] = ElementTree.fromstring(sent[0]).iter("item")
    assert item.findtext("description") == "Acme & Co. - Reverse Split Option Symbol: ACME1"
    assert set(sent[1:]) == {b"two"}


async def test_following_subjects_asks_for_no_memo(site, client, told):
    sent = []
    address, known = f"{site.address}/rss", sent.__contains__
    feed = MemoFeed(client, address, EVERY, told.append, has_sent=known, subjects_only=True)
    for count in (7, 8):
        site.announce_memos({50000 + n: f"Subject {n}" for n in range(count)})
        sent += [memo.data async for memo in feed.poll()]
        assert len(sent) == count
    assert {path for path, _ in site.requests} == {"/rss"}
    assert len(told) == 7
    assert "and 2 more" in told[5]
    assert f"memo 50007 (Subject 7). Save it from {site.address}/memo?number=50007" in told[6]


async def test_the_newest_report_is_fetched_once_each_business_day(site, client, told, monkeypatch):
    def out(day, page=None):
        site.pages[f"/ess?reportDate={day}"] = page or report_of({"X1": {"X": 6}}, day)

    async def look(day):
        today[0] = date.fromisoformat(day)
        site.requests.clear()
        got = [memo.source[-8:] async for memo in report.poll()]
        return got, [path[-8:] for path, _ in site.requests]

    today = [None]
    monkeypatch.setattr("underlier.sources.follow.report._today", lambda: today[0])
    report = ReportPoller(client, f"{site.address}/ess", EVERY, told.append)
    out("20260116")
    out("20260120", b"No records found")
    # The 19th is a holiday.
    assert await look("2026-01-20") == (["20260116"], ["20260120", "20260116"])
    assert await look("2026-01-20") == ([], ["20260120"])
    assert report.is_current and told == []
    out("20260120", (520, {}))
    assert await look("2026-01-20") == ([], ["20260120"])
    out("20260120", report_of({"X1": {"X": 6}}, "20260120").rpartition(b"REPORT DETAIL")[0])
    assert await look("2026-01-20") == (["20260120"], ["20260120"])
    assert ("answered 520" in told[0], "cut short" in told[1]) == (True, True)
    assert report.wait == 4 * EVERY
    out("20260120")
    assert await look("2026-01-20") == (["20260120"], ["20260120"])
    assert await look("2026-01-20") == ([], [])
    assert await look("2026-01-24") == ([], ["20260123", "20260122", "20260121"])
    assert not report.is_current and "is not OCC's report" in told[2]
    out("20260123", (403, {}))
    assert await look("2026-01-24") == ([], ["20260123"])


async def test_a_link_is_asked_for_as_written_and_a_bad_one_stops_no_other(site, feed, told):
    site.pages["/a%2Fb?sig=x%2Fy%3D+z"] = b"signed"
    site.announce("http://127.0.0.1:port/", "http://[", "/a%2Fb?sig=x%2Fy%3D+z")
    assert await poll(feed) == [b"signed"]
    assert ["has no usable link" in line for line in told] == [True, True]
