"""A file of positions on the running book and feed: the API, the Python client and the page."""

import csv
import io
import logging
from decimal import Decimal

import pytest
from aiokafka import TopicPartition
from playwright.async_api import expect

import underlier
from tests.book.papers import report
from tests.sources.test_tables import workbook
from tests.web.site import days_ago, recent
from underlier.agents.pricer import checkpoints
from underlier.kafka.writer import open_writer
from underlier.model.quote import Tick
from underlier.sources.tables.grids import MAX_BYTES
from underlier.web import positions
from underlier.web.context import now

expect.set_options(timeout=30_000)

EXPIRY = days_ago(-60)
FILE = f"""\
Desk <img src=x onerror=alert(1)>
Symbol,Quantity,Account
OIL1 {EXPIRY} 2.5 C,10,SECRET-7
MSFT {EXPIRY} 500 P,-2,SECRET-7
OIL,"1,200",SECRET-7
NEW1 {EXPIRY} 5 C,1,SECRET-7
<b>Total</b>,,
"""


@pytest.fixture
async def desk(site, monkeypatch):
    monkeypatch.setattr(positions, "FRESH_SECONDS", 0)
    await site.adjust(recent("OIL1", 30, {"OIL": 12}, "8.18", was="OIL"))
    await site.feed({"OIL": "20.70", "MSFT": "480"})
    await site.until("/api/terms/OIL1", lambda answer: answer.is_success)
    return site


async def test_a_stock_that_no_root_delivers_has_the_feeds_price(desk, caplog):
    caplog.set_level(logging.DEBUG)
    answer = await desk.http.post("/api/value", content=FILE)
    rows, totals = answer.json().values()
    assert [row["intrinsic_value"] for row in rows] == ["65.8", "-4000", None, None, None]
    assert (totals["shares"], totals["left_out"]) == ({"MSFT": "200", "OIL": "120"}, 1)
    assert rows[0]["ts"] and answer.headers["cache-control"] == "no-store"

    given = await desk.http.post("/api/value?quote=MSFT=490&format=csv", content=FILE)
    assert list(csv.DictReader(io.StringIO(given.text)))[1]["intrinsic_value"] == "-2000"
    dated = await desk.http.post(f"/api/value?as_of={days_ago(2)}", content=FILE)
    assert dated.json()["positions"][0]["problem"] == "no price for OIL"

    assert "SECRET" not in caplog.text
    for spec in desk.cluster.topics.specs():
        assert not [record for record in await desk.records(spec.name) if b"SECRET" in record.value]


async def test_the_columns_can_be_named_and_the_answer_says_which_were_read(desk):
    file = "Papier,Kurs,Stück\nMSFT,1,3\n"
    answer = await desk.http.post("/api/value?columns=symbol=Papier,quantity=3", content=file)
    totals = answer.json()["totals"]
    assert totals["stocks"] == {"MSFT": "3"}
    columns = {"symbol": "Papier", "quantity": "Stück"}
    assert totals["read_as"] == [{"sheet": None, "row": 1, "columns": columns, "unused": ["Kurs"]}]
    assert "not a workbook" in (await desk.http.post("/api/value?sheet=A", content=file)).text


async def test_a_bad_setting_is_no_fault_of_kafka_at_the_close(desk):
    query = "close=true&as_of=2020-06-01&carry_stock=true"
    answer = await desk.http.post(f"/api/value?{query}", content=FILE)
    assert (answer.status_code, "--held-on" in answer.text) == (400, True)


async def test_a_row_that_is_left_out_is_named_with_its_sheet(desk):
    header = ["Symbol", "Quantity"]
    file = workbook(Main=[header, ["OIL", 1]], Old=[header, ["UNQ", 1]])
    notes = (await desk.http.post("/api/value", content=file)).json()["totals"]["notes"]
    assert "The totals leave out 1 row that cannot be valued (row 2 of Old)." in notes


async def test_the_saved_file_sums_to_the_totals_when_stock_became_cash(desk):
    query, file = "carry_stock=true&held_on=2018-08-01&quote=VAC=100", "Symbol,Quantity\nILG,200\n"
    totals = (await desk.http.post(f"/page/value?{query}", content=file)).json()["totals"]
    saved = await desk.http.post(f"/page/value.csv?{query}", content=file)
    rows = list(csv.DictReader(io.StringIO(saved.text)))
    assert [row["kind"] for row in rows] == ["stock", "cash"]
    in_total = sum(Decimal(row["in_total_stock"] or 0) for row in rows)
    assert in_total == Decimal(totals["market_value"]) == 3300


async def test_a_root_that_only_an_old_report_had_has_a_page(site):
    kept = {"FIR1": {"FIR": 50}}
    await site.read(report("2021-03-05", {"ASH1": {"ASH": 7}, **kept}), report("2021-04-01", kept))
    page = await site.until("/page/roots/ASH1", lambda answer: '"retired"' in answer.text)
    assert [step["standing"] for step in page.json()["history"]] == ["no longer reported"]


async def test_a_quote_that_only_a_checkpoint_still_has_is_used_and_called_stale(desk):
    state = checkpoints.Checkpoint(0, [Tick("IBM", now() - 3_600_000, "200")], 1)
    async with open_writer(desk.cluster) as writer:
        partition = TopicPartition(desk.cluster.topics.quotes, 0)
        await checkpoints.save(desk.cluster, writer, {partition: state})
    await desk.feed({"MSFT": "1"}, conditions=["W"])
    found = await underlier.value_live(b"IBM,5\nMSFT,1\n", broker=desk.cluster.address)
    assert [(row.market_value, row.stale) for row in found.positions] == [
        (1000, ("IBM",)),
        (480, ()),
    ]
    assert found.totals.market_value == Decimal(1480)


async def test_a_file_that_cannot_be_valued_is_refused_with_its_cause(site):
    answer = await site.http.post("/api/value", content="Dear holder,\nthank you.")
    assert (answer.status_code, "holds no positions" in answer.json()["detail"]) == (400, True)
    assert (await site.http.post("/api/value", content=bytes(MAX_BYTES + 1))).status_code == 413


@pytest.mark.parametrize("width", [1360, 375])
async def test_a_dropped_file_is_priced_live(desk, page, width):
    await page.set_viewport_size({"width": width, "height": 800})
    await page.goto(desk.link)
    await page.get_by_role("link", name="Positions").click()
    transfer = await page.evaluate_handle(
        "s => { const t = new DataTransfer(); t.items.add(new File([s], 'desk.csv')); return t }",
        FILE,
    )
    await page.dispatch_event(".drop", "drop", {"dataTransfer": transfer})
    rows = page.locator(".position:not(.caption)")
    await expect(rows).to_contain_text(
        ["2.5658in$65.80", "-$4,000.00", "$24,840.00", "NEW1", "<b>"]
    )
    await expect(page.locator(".tiles")).to_contain_text("Intrinsic value-$3,934.20")
    await expect(page.get_by_text("The totals leave out 1 row")).to_be_visible()
    for frame in await page.locator("html, main, nav").all():
        assert await frame.evaluate("e => e.scrollWidth <= e.clientWidth")

    await desk.feed({"MSFT": "510"})
    await expect(page.locator(".tiles")).to_contain_text("Intrinsic value$65.80")
    await page.get_by_role("button", name="Need attention").click()
    await expect(rows).to_contain_text(["no accepted memo gives terms for NEW1"])
    await expect(rows).to_have_count(1)
    async with page.expect_download() as saving:
        await page.get_by_role("button", name="Save CSV").click()
    assert len((await (await saving.value).path()).read_text().splitlines()) == 6
    assert (
        await page.evaluate("JSON.stringify([localStorage, sessionStorage]).includes('OIL')")
        is False
    )
