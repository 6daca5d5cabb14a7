"""On the page, nothing that is typed is ignored or lost, and no figure looks newer than it is."""

import asyncio
import csv
from decimal import Decimal

from playwright.async_api import expect

from tests.web.site import days_ago, recent
from tests.web.test_page import row
from underlier.web import positions

EXPIRY = days_ago(-60)
STOCKS = [f"S{a}{b}" for a in "ABCDEFGH" for b in "ABCDEFGH"]


async def drop(page, name, text):
    script = "([n, s]) => { const t = new DataTransfer(); t.items.add(new File([s], n)); return t }"
    transfer = await page.evaluate_handle(script, [name, text])
    await page.dispatch_event("main", "drop", {"dataTransfer": transfer})


async def test_explain_uses_or_names_each_price_and_keeps_them_in_its_address(site, page):
    tiles, prices = page.locator(".tiles"), page.get_by_label("Leg prices")
    await page.goto(f"{site.http.base_url}#/explain/WYND1 07%2F20%2F2018 110 C")
    await prices.fill("wynd=50 WH=70, WYN=5")
    await expect(page.get_by_text("Press Explain to use")).to_be_visible()
    await page.keyboard.press("Enter")
    await expect(tiles).to_contain_text("Intrinsic value$1,000.00")
    await expect(page.get_by_text("Not used: the price given for WYN.")).to_be_visible()

    await page.get_by_role("link", name="Board").click()
    await page.go_back()
    await page.reload()
    await expect(prices).to_have_value("wynd=50 WH=70, WYN=5")
    await expect(tiles).to_contain_text("$1,000.00")

    figure = tiles.locator("b").first
    await page.route("**/api/explain/**", lambda route: route.abort())
    await expect(figure).to_have_css("text-decoration-line", "line-through")
    await expect(page.locator("#link")).to_have_text("Retrying")
    await page.unroute("**/api/explain/**")
    await expect(figure).to_have_css("text-decoration-line", "none")


async def test_positions_outlast_mistakes_and_updates(site, page, monkeypatch):
    monkeypatch.setattr(positions, "FRESH_SECONDS", 0)
    await site.adjust(recent("OIL1", 30, {"OIL": 10}, was="OIL"))
    await site.feed({"OIL": "30", **dict.fromkeys(STOCKS, "1")})
    await site.until("/api/terms/OIL1", lambda answer: answer.is_success)
    tiles, prices = page.locator(".tiles"), page.get_by_label("Prices, if not")
    await page.goto(f"{site.http.base_url}#/positions")
    await page.get_by_label("Positions as text").fill("5 OIL")
    await page.get_by_role("link", name="Board").click()
    await page.go_back()
    await expect(page.get_by_label("Positions as text")).to_have_value("5 OIL")

    lines = ["Symbol,Quantity,Account", *(f"{stock},1,IRA" for stock in STOCKS * 9)]
    lines += [f"OIL1 {EXPIRY} 2 C,-3,JOINT", f"OIL1 {days_ago(5)} 1 C,7,JOINT"]
    await drop(page, "desk.csv", "\n".join(lines))
    await expect(tiles).to_contain_text("Intrinsic value-$300.00")
    await expect(page.locator("tr", has_text="JOINT").first).to_contain_text("-$300.00$600.00")
    await expect(page.locator("tr", has_text="JOINT").last).to_contain_text("30 OIL")
    await drop(page, "letter.txt", "Dear holder,\nthank you.")
    await expect(page.locator(".error")).to_be_visible()
    await expect(page.locator("h1")).to_have_text("desk.csv")
    await page.get_by_role("button", name="Left out").click()
    await expect(page.locator(".position:not(.caption)")).to_contain_text(["account JOINT"])
    await expect(page.locator(".position:not(.caption)")).to_have_count(1)

    async with page.expect_download() as saving:
        await page.get_by_role("button", name="Save CSV").click()
    saved = list(csv.DictReader((await (await saving.value).path()).read_text().splitlines()))
    assert sum(Decimal(line["in_total_intrinsic_value"] or 0) for line in saved) == -300
    assert [line["left_out"] for line in saved[-2:]] == ["", "past expiration"]
    assert saved[0]["valued_at"].startswith(str(days_ago(0)))

    shares = page.locator(".scrolls").first
    await page.get_by_text("Prices, dates").click()
    await prices.fill("OIL=")
    await page.keyboard.press("Enter")
    await expect(page.get_by_text("Not used:").last).to_be_visible()
    await shares.evaluate("e => { e.scrollTop = 200 }")
    await site.feed({"OIL": "40"})
    await expect(tiles).to_contain_text("Intrinsic value-$600.00")
    await expect(prices).to_be_focused()
    assert await shares.evaluate("e => e.scrollTop") == 200
    await page.keyboard.type("50\n")
    await expect(tiles).to_contain_text("Intrinsic value-$900.00")
    await expect(page.locator(".error", has_text="Not used")).to_have_count(0)

    await page.get_by_text("Prices, dates").click()
    await page.get_by_role("button", name="Close", exact=True).click()
    await page.keyboard.type("1")
    await drop(page, "other.csv", "Symbol,Quantity\nOIL,2")
    await expect(page.locator(".own")).to_contain_text("your prices OIL=50")
    await page.get_by_role("button", name="Use the feed").click()
    await expect(tiles).to_contain_text("Stock$80.00")

    await page.keyboard.press("7")
    await page.get_by_label("Since").fill(str(days_ago(40)))
    await expect(page.locator("tbody")).to_contain_text("OIL1")


async def test_finding_a_root_and_keeping_it_open(site, page):
    await site.adjust(
        recent("ONE1", 90, {"TINY": 1}, was="ONE", memo_number=70001),
        recent("TWO1", 60, {"TINY": 1}, was="ONE1", memo_number=70002),
        recent("SOON1", -9, {"TINY": 5}, was="SOON"),
    )
    await site.quote({"TINY": "0.0042"})
    await page.goto(site.link)
    await expect(row(page, "TWO1")).to_contain_text("0.000042live")
    names, search = page.locator(".rows .name"), page.get_by_label("Search")
    everything = await names.count()
    for words, root in {
        "70001": "TWO1",
        "one": "TWO1",
        "soon": "SOON1",
        "marriott": "VAC1",
    }.items():
        await search.fill(words)
        await expect(names.first).to_have_text(root)
    await page.keyboard.press("Escape")
    await expect(names).to_have_count(everything)
    await page.get_by_role("link", name="Board").click()
    await page.keyboard.press("j")
    await expect(page.locator(".rows .row").nth(1)).to_have_attribute("aria-selected", "true")
    await expect(page.locator(".grid")).to_have_css("outline-style", "solid")

    await page.goto(f"{site.http.base_url}#/roots/TWO1")
    await asyncio.sleep(1.1)
    await site.quote({"TINY": "0.0044"})
    await expect(page.locator(".levels")).to_have_text("0.0000440.0000430.000042")
    await site.adjust(recent("TWO1", 1, {"TINY": 100}))
    await site.quote({"TINY": "7"})
    await expect(page.locator(".big")).to_have_text("7.0000")
    await expect(page.locator(".chart", has_text="0.000042")).to_have_count(0)
    await page.goto(f"{site.http.base_url}#/roots/MSFT")
    await expect(page.get_by_text("needs no price")).to_be_visible()
