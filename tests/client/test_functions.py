import asyncio
import inspect
import os
import pkgutil
import subprocess
import sys
from contextlib import aclosing
from datetime import date
from decimal import Decimal

import pytest

import underlier
from tests.web.site import ILG, MISPRINT, unserved_site
from underlier import UnderlierError
from underlier.brokers.running import announce
from underlier.samples import memo_paths

SAMPLES = memo_paths()[0].parent
WCC = {"WCC": "32.18", "WCC PR A": Decimal("26.40")}


def python(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | environment
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_importing_loads_nothing_and_using_loads_no_faust():
    script = """
import sys, underlier
heavy = lambda *names: print([name for name in names if name in sys.modules])
heavy("pydantic", "aiokafka", "underlier.client")
from underlier import *
heavy("faust", "fastapi", "pyarrow")
"""
    assert python(script) == ["[]", "[]"]


def test_no_submodule_can_shadow_a_public_name():
    assert not {m.name for m in pkgutil.iter_modules(underlier.__path__)} & set(underlier.__all__)
    assert set(underlier.__all__) <= set(dir(underlier))
    assert not hasattr(underlier, "Cluster")


def test_the_public_functions_keep_their_arguments():
    """Each of these is a promise: adding one to this list is a decision to keep it."""
    promised = {
        "parse": "memo",
        "price": "root memos quotes as_of",
        "explain": "contract memos quotes as_of held_on premium",
        "replay_prices": "memos quotes hindsight start end roots indicative mark stale_after "
        "symbols aliases quote_format date_order decimal timezone bar_stamp "
        "columns max_spread skip_extended_hours",
        "value": "positions memos quotes quote_files as_of held_on date_order decimal "
        "columns sheet close expiring carry_stock",
        "value_live": "positions quotes held_on date_order decimal broker columns sheet "
        "close expiring carry_stock",
        "send_memos": "memos broker",
        "subscribe": "roots indicative broker",
        "watch": "roots indicative broker",
    }
    public = {name: getattr(underlier, name) for name in underlier.__all__}
    assert promised == {
        name: " ".join(inspect.signature(function).parameters)
        for name, function in public.items()
        if inspect.isfunction(function)
    }


def test_parse_price_and_explain():
    reading = underlier.parse(ILG.encode())
    assert underlier.parse(str(SAMPLES / "2018-08-31-ilg.txt")).adjustments == reading.adjustments
    assert underlier.price("vac1", reading, {"VAC": "118.28"}).price == Decimal("34.2662")
    assert underlier.price("VAC1", [ILG.encode()], {}).waiting == ("VAC",)
    assert underlier.price("WCC1", SAMPLES, WCC).price == Decimal("97.3668")
    assert underlier.price("WCC1", SAMPLES, WCC, as_of=date(2020, 7, 1)).terms == "provisional"
    found = underlier.explain("ILG181019C00030000", reading, {"VAC": "118.28"}, premium="4.5")
    assert (found.root, found.intrinsic_value, found.premium_cost) == (
        "VAC1",
        Decimal("426.62"),
        450,
    )


def test_an_unread_memo_is_a_warning():
    with pytest.warns(UserWarning, match="held"):
        assert underlier.price("VAC1", [SAMPLES, MISPRINT.encode()], {"VAC": 100}).held


@pytest.mark.parametrize(
    ("call", "why"),
    [
        (lambda: underlier.parse(ILG), "a string is taken as a path"),
        (lambda: underlier.parse(" ".join(ILG.split())), "a string is taken as a path"),
        (lambda: underlier.parse("missing.pdf"), "missing.pdf: no such file"),
        (lambda: underlier.parse(SAMPLES), "holds several memos"),
        (lambda: underlier.price("VAC1", SAMPLES, {}, as_of="2019-02-30"), "is not a day"),
        (lambda: asyncio.run(anext(underlier.subscribe(["VAC1"]))), "an argument of its own"),
        (lambda: underlier.price("NONE", SAMPLES, {}), "no accepted memo"),
        (lambda: asyncio.run(underlier.send_memos(SAMPLES)), "no broker"),
    ],
)
def test_bad_input(call, why):
    with pytest.raises(UnderlierError, match=why):
        call()


def test_replay(tmp_path):
    closes = tmp_path / "vac.csv"
    closes.write_text("Date,Close\n2018-08-31,119.00\n2018-09-04,118.28\n")
    prices = underlier.replay_prices(SAMPLES, {"VAC": closes}, roots=["VAC1"])
    assert [p.price for p in prices if p.price is not None] == [Decimal("34.2662")]


async def test_a_subscription_that_cannot_start_says_why(memory, monkeypatch):
    monkeypatch.setenv("UNDERLIER_PREFIX", "other.")
    with pytest.raises(UnderlierError, match="there is no topic other"):
        await anext(underlier.subscribe(broker=memory.address))


async def test_send_and_subscribe(memory):
    async with unserved_site(memory) as site:
        with announce(memory.settings, memory.address):
            assert await underlier.send_memos([SAMPLES, ILG.encode()]) == 6
        assert (await site.records(memory.topics.memos))[-1].value == ILG.encode()
        with pytest.raises(UnderlierError, match="empty"):
            await underlier.send_memos(b"", broker=memory.address)

        await site.quote({"WH": "62"})
        async with aclosing(underlier.subscribe("wynd1", broker=memory.address)) as prices:
            assert (await anext(prices)).price == Decimal("110.71")
            async with memory.producer() as producer:
                for record in await site.records(memory.topics.prices):
                    await producer.send_and_wait(record.topic, record.value, record.key)
            await site.quote({"VAC": "100", "WH": "63"})
            assert (await anext(prices)).price == Decimal("111.71")

    script = """
import asyncio, underlier
async def main():
    async for price in underlier.subscribe("FIS1", indicative=True):
        print(price.price)
        break
    await pause()
for pause in (lambda: asyncio.sleep(0), lambda: asyncio.sleep(0.02), lambda: asyncio.gather()):
    asyncio.run(main())
"""
    # However soon the program ends after its `break`, it ends without a word on stderr.
    assert python(script, UNDERLIER_BROKER=memory.address) == ["134.749275"] * 3
