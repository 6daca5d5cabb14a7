"""Messages to a webhook and a mailbox on loopback, over outages and restarts."""

import asyncio
import signal
import sys

import pytest

from tests.builders import at, held
from tests.changes.receivers import mailbox, webhook
from tests.support import Process, flags, in_process, now
from tests.web.site import MISPRINT, recent, unserved_site
from underlier.changes.message import Message
from underlier.changes.receiver import Receiver
from underlier.changes.tracker import ChangeTracker
from underlier.kafka.facts import publish_decision
from underlier.model.decision import Decision
from underlier.parser import parse_memo
from underlier.samples import memo_paths

WYNDHAM = "--since", "2018-06-01", "--until", "2018-06-01", "--memos", memo_paths()[0].parent
MARKUP = '<!channel> <a href="x">*see*</a>'


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def marked_up_message():
    reading = held("m", "OAK1")
    reading = reading.model_copy(
        update={"memo": reading.memo.model_copy(update={"subject": MARKUP})}
    )
    return Message.of(ChangeTracker([], 0).advance([reading], at("2020-02-01")))


def test_a_plain_address_gets_json_with_each_change():
    with webhook() as hook:
        in_process("changes", *WYNDHAM, "--notify", f"http://{hook.address}/hook?token=s3cret")
    [message] = hook.taken
    assert message["to"] == "/hook?token=s3cret" and message["id"] in message["message"]
    [new] = [change for change in message["changes"] if change["root"] == "WYND1"]
    assert (new["kind"], new["formula"]) == ("new", "WYND + WH")


def test_a_refusal_is_an_error_that_shows_nothing_of_the_url():
    with webhook() as hook:
        hook.status = 503
        url = f"json://desk:s3cret@{hook.address}/s3cret"
        done = in_process("changes", *WYNDHAM, "--notify", url, status=1)
    assert "it answered 503" in done.stderr and "s3cret" not in done.stdout + done.stderr


def test_mail_has_a_memos_words_as_plain_text():
    with mailbox() as server:
        url = f"mailto://{server.address}?from=a@example.com&to=b@example.com&mode=insecure"
        Receiver(url, 1).send(marked_up_message())
    [mail] = server.taken
    assert mail["subject"] == "Underlier: 1 held (OAK1)"
    assert mail.get_content_type() == "text/plain" and MARKUP in mail.get_content()


def test_slack_gets_a_memos_words_escaped():
    receiver = Receiver("https://hooks.slack.com/services/T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXr", 1)
    with webhook() as hook:
        receiver._service.webhook_url = f"http://{hook.address}"
        receiver.send(marked_up_message())
    [message] = hook.taken
    assert message["mrkdwn"] is False
    assert "&lt;!channel&gt; &lt;a href" in message["attachments"][0]["text"]


def test_without_apprise_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    done = in_process("changes", *WYNDHAM, "--notify", "json://127.0.0.1:1", status=1)
    assert 'pip install ".[notify]"' in done.stderr


async def test_nothing_is_lost_over_an_outage_and_a_crash(memory):
    def told():
        return [f"{c['root']} {c['kind']}" for message in hook.taken for c in message["changes"]]

    def follow():
        return Process("changes", "--follow", "--notify", url, *flags(memory))

    async def wait_for(probe):
        await asyncio.to_thread(follower.wait_for, probe)

    async with unserved_site(memory) as site:
        with webhook() as hook:
            url, hook.status = f"json://{hook.address}/s3cret", 500
            follower = follow()
            try:
                await wait_for(lambda: "Sending changes" in follower.output())
                await site.adjust(recent("ASH1", 1, {"ASH": 10}), recent("FIR1", 1, {"FIR": 10}))
                await wait_for(lambda: len(hook.refused) > 1)
                follower.stop(signal.SIGKILL)
                assert "s3cret" not in follower.output()

                # A memo is held and dismissed while nothing follows.
                await site.read(MISPRINT)
                memo_id = parse_memo(MISPRINT.encode()).memo.id
                dismissal = Decision(action="dismiss", memo_id=memo_id, who="a", why="b", ts=now())
                await publish_decision(memory, dismissal)
                hook.status, follower = 200, follow()
                await wait_for(lambda: "VAC1 hold-ended" in told())
            finally:
                status = follower.stop()
    assert status == 0 and hook.taken[0] == hook.refused[0] and len(hook.taken) == 2
    assert [line for line in told() if not line.startswith("ILG")] == [
        "ASH1 new",
        "FIR1 new",
        "VAC1 held",
        "VAC1 hold-ended",
    ]
