"""What the book doubts and what the feed says of a leg, in the API and on the page."""

from playwright.async_api import expect

from tests.web.site import ILG, days_ago, recent, report
from tests.web.test_page import decide, row
from underlier.model.decision import Decision
from underlier.web import page as routes

# The memo on OIL1's own part in the second split is missing.
OIL1 = recent("OIL1", 60, {"OIL": 10}, was="OIL", kinds=["reverse_split"])
OIL2 = recent("OIL2", 30, {"OIL": 25}, was="OIL", kinds=["reverse_split"])
EXPIRY = days_ago(-60)


async def test_the_api_gives_doubts_and_the_roots_that_deliver_a_stock(site):
    await site.adjust(OIL1, OIL2, recent("GREE1", 30, {"GREE": 11}, was="SPRT"))
    await site.read(report(ACET1=("ACET", 6), OIL1=("OIL", 10), ODD1=("ODD", 150)))
    await site.quote({"OIL": "20", "ACET": "8", "ODD": "10"})
    await site.until("/api/prices/ODD1?indicative=true", lambda answer: answer.is_success)
    await site.until("/api/prices/ACET1?indicative=true", lambda answer: '"0.48"' in answer.text)
    doubted = (await site.until("/api/doubts", lambda answer: "ACET1" in answer.json())).json()
    assert [doubt["code"] for doubt in doubted["ACET1"]] == ["report-only"]
    assert (await site.http.get("/api/terms/ACET1")).json()["doubts"] == doubted["ACET1"]
    assert "doubts" not in (await site.http.get(f"/api/terms/OIL1?as_of={days_ago(40)}")).json()

    async def explain(root, query=""):
        found = (await site.http.get(f"/api/explain/{root} {EXPIRY} 1 C{query}")).json()
        return found["underlying_price"], found["terms"], found["doubts"][0]["code"]

    assert await explain("ACET1") == ("0.48", "anticipated", "report-only")
    assert await explain("ODD1") == (None, "anticipated", "report-only")
    assert await explain("OIL1", f"?quote=OIL=20&as_of={days_ago(9)}") == (
        None,
        "final",
        "leg-changed",
    )
    for path in ("terms/GREE", "prices/GREE", "history/GREE", f"explain/GREE {EXPIRY} 1 C"):
        assert "delivered by GREE1" in (await site.http.get(f"/api/{path}")).json()["detail"]


async def test_a_person_settles_a_doubt(site, page):
    await site.adjust(OIL1, OIL2)
    await site.quote({"OIL": "20"})
    await page.goto(site.link)
    await expect(row(page, "OIL1").first).to_contain_text("a leg has changed")
    await page.keyboard.press("3")
    await page.get_by_role("link", name="OIL1").click()
    await expect(page.locator(".big").first).to_have_text("–")
    await page.get_by_text("Dismiss this doubt").click()
    await decide(page, "Dismiss…")
    await page.get_by_role("button", name="Publish decision").click()
    await expect(page.get_by_text("dismiss by desk")).to_be_visible()
    (record,) = await site.records(site.cluster.topics.decisions)
    assert [(s.root, s.code) for s in Decision.decode(record.value).settles] == [
        ("OIL1", "leg-changed")
    ]

    await page.goto(f"{site.http.base_url}#/roots/VAC")
    await expect(page.get_by_text("VAC is delivered by VAC1")).to_be_visible()


async def test_a_report_fills_the_board_and_is_confirmed_whole(site, page):
    text = report(**{f"R{letter}1": (f"R{letter}", 6) for letter in "ABCDEFGH"})
    await page.goto(site.link)
    await page.keyboard.press("4")
    await page.get_by_label("Memo text").fill(text)
    await page.get_by_role("button", name="Read the text").click()
    await page.get_by_role("button", name="Publish", exact=True).click()
    await expect(page.get_by_text("Published.")).to_contain_text("8 roots: RA1 RB1")
    assert [r.value.decode() for r in await site.records(site.cluster.topics.memos)] == [text]

    await site.read(text)
    await site.quote({"RA": "8"})
    await page.get_by_role("link", name="Board").click()
    await expect(row(page, "RA1")).to_contain_text("≈0.4800liveindicative")
    await page.keyboard.press("3")
    await page.get_by_text("Confirm them all").click()
    await decide(page, "Confirm all…")
    await expect(page.locator("form tbody tr")).to_have_count(8)
    await page.get_by_role("button", name="Publish decision").click()
    await expect(page.get_by_text("Known only from OCC's report")).to_be_hidden()
    assert (await site.http.get("/api/terms/RA1")).json()["status"] == "final"


async def test_the_board_says_what_is_wrong_with_a_leg_and_that_the_market_is_closed(
    site, page, monkeypatch
):
    monkeypatch.setattr(routes, "closed_for", lambda moment: "Christmas Day")
    await site.adjust(*(recent(f"{s}1", 30, {s: 10}, was=s) for s in ("HALT", "WIDE", "LATE")))
    await site.quote({"HALT": "5"}, halted=True)
    await site.quote({"WIDE": None}, bid="5", ask="9")
    await site.quote({"LATE": "5"}, delay_ms=900_000)
    await page.goto(site.link)
    await expect(page.get_by_text("Market closed: Christmas Day")).to_be_visible()
    remarks = {
        "HALT1": "halted: HALT",
        "WIDE1": "bid and ask too far apart: WIDE",
        "LATE1": "delayed 15m",
    }
    for root, words in remarks.items():
        await expect(row(page, root).locator(".remarks")).to_have_text(words)


async def test_each_sentence_of_a_memo_shows_its_class(site, page):
    added = "Holders will also receive a closing dividend, as part of the deliverable."
    await page.goto(f"{site.http.base_url}#/memo")
    await page.get_by_label("Memo text").fill(
        ILG.replace("\nDISCLAIMER", f"\n{added}\n\nDISCLAIMER")
    )
    await page.get_by_role("button", name="Read the text").click()
    await expect(page.locator("pre .holds")).to_contain_text([added])
    await expect(page.locator("pre .understood").first).to_be_visible()
