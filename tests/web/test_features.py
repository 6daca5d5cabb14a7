"""Closes, the expiry run, named columns, sources of terms and unread sentences, on the page."""

from playwright.async_api import expect

from tests.book.papers import SPIN_OFF
from tests.web.site import days_ago, recent, report
from tests.web.test_decisions import publish
from tests.web.test_input import drop
from tests.web.test_page import row
from underlier.closes.record import Close
from underlier.kafka.closes import key_of
from underlier.model.calendar import previous_business_day

DAY = previous_business_day(days_ago(2))


async def test_a_roots_closes_source_and_unread_sentence(site, page):
    unread = "The committee met on a rainy afternoon."
    await site.read(SPIN_OFF.replace("\nDisclaimer", f"\n{unread}\n\nDisclaimer"))
    await site.read(report(RA1=("RA", 6)))
    await site.quote({"OAK": "10", "ELM": "4"})
    close = Close(
        root="OAK1", day=DAY, price=None, terms="final", adjustment_id="a", not_traded=("ELM",)
    )
    async with site.cluster.producer() as producer:
        await producer.send_and_wait(site.cluster.topics.closes, close.encode(), key_of(close))
    await page.goto(site.link)
    await expect(row(page, "RA1").locator(".memo-number")).to_have_text("report")
    await expect(row(page, "OAK1").locator(".remarks")).to_contain_text("a sentence was not read")
    await row(page, "OAK1").click()
    await expect(page.locator("tr", has_text=str(DAY))).to_contain_text("no trade in ELM")
    await expect(page.locator("pre .unknown")).to_have_text([unread])

    doubt = page.locator(".panel > .stack", has_text="a sentence was not read")
    await doubt.get_by_text("Dismiss this doubt").click()
    await publish(page, "Dismiss…")
    await expect(page.locator(".decision")).to_contain_text("Passed for every memo")
    await expect(doubt).to_have_count(0)
    await page.get_by_text("Undo this decision").click()
    await publish(page, "Undo…")
    await expect(doubt).to_be_visible()


async def test_a_file_with_named_columns_goes_through_an_expiry_run(site, page):
    await site.adjust(recent("OIL1", 30, {"OIL": 10}, was="OIL"))
    await site.until("/api/terms/OIL1", lambda answer: answer.is_success)
    await page.goto(f"{site.http.base_url}#/positions")
    lines = [
        "代码,甲,乙",
        f"OIL1 {DAY} 2 C,9,3",
        f"OIL1 {DAY} 4 C,9,1",
        f"OIL1 {days_ago(-60)} 2 C,9,5",
    ]
    await drop(page, "desk.csv", "\n".join(lines))
    await expect(page.get_by_text("“Columns”").first).to_be_visible()
    if not await page.get_by_label("Columns").count():
        await page.get_by_text("Prices, dates").click()
    await page.get_by_label("Columns").fill("contract=代码,quantity=3")
    await page.get_by_label("Prices, if not").fill("OIL=30")
    await page.get_by_label("Terms as of").fill(str(DAY))
    await page.get_by_label("Expiry run").check()
    await expect(
        page.get_by_text(f"in the expiry run, valued at the close of {DAY}")
    ).to_be_visible()
    await expect(page.get_by_text("quantity=乙")).to_be_visible()
    await expect(page.locator(".position:not(.caption)")).to_contain_text(
        ["exercised: +30 OIL, -$600.00", "not exercised"]
    )
