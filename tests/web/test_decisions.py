"""Putting a decision right, on the page and in the terminal."""

import asyncio
import json

from playwright.async_api import expect

from tests.support import json_lines, underlier
from tests.web.site import ILG, MISPRINT, recent, report
from tests.web.test_page import decide

OTHER = MISPRINT.replace("#43600", "#43601")


async def publish(page, button):
    await decide(page, button)
    await page.get_by_role("button", name="Publish decision").click()


async def by_another(site, **request):
    request = {"who": "night desk", "why": "a duplicate"} | request
    answer = await site.http.post("/page/decisions", json=request, headers=site.token)
    assert answer.is_success, answer.text


async def read_on_page(page, text):
    await page.get_by_role("link", name="Read a memo").click()
    await page.get_by_label("Memo text").first.fill(text)
    await page.get_by_role("button", name="Read the text").click()


async def test_a_draft_outlasts_others_decisions_and_a_dismissal_is_undone(site, page):
    await site.read(OTHER)
    await page.goto(site.link)
    await read_on_page(page, MISPRINT)
    await page.get_by_role("button", name="Publish memo").click()
    await page.get_by_role("link", name="Review it").click()
    await expect(page.get_by_text("has not read this memo yet")).to_be_visible()
    await site.read(MISPRINT)
    await expect(page.locator(".memo h2")).to_contain_text("#43600")

    await page.get_by_role("button", name="Add an item").click()
    await page.keyboard.type("12")
    await page.get_by_role("link", name="Board").click()
    await by_another(site, action="dismiss", name="43600")
    await page.go_back()
    await expect(page.get_by_text("night desk dismissed it")).to_be_visible()
    await expect(page.get_by_label("Shares or dollars").last).to_have_value("12")
    for _ in range(4):
        await page.get_by_role("button", name="Remove", exact=True).first.click()
    await decide(page, "Accept…")
    await expect(page.get_by_text("say that it delivers nothing")).to_be_visible()

    await read_on_page(page, MISPRINT)
    await expect(page.get_by_text("would change nothing: night desk dismissed")).to_be_visible()
    await page.get_by_role("link", name="Review it").click()
    await page.get_by_text("Undo this decision").click()
    await publish(page, "Undo…")
    await expect(page.locator(".published")).to_contain_text("#43600 is back in the queue")
    await expect(page.locator(".queue a[href*=review]")).to_have_count(2)


async def test_the_reports_roots_are_confirmed_withdrawn_and_corrected_one_by_one(site, page):
    await site.read(report(RA1=("RA", 6), RB1=("RB", 8), ODD1=("ODD", 150)))
    await site.adjust(*(recent("TIE1", 30, {"TIE": count}, was="TIE") for count in (10, 20)))
    await site.feed({"RA": "10", "RB": "10"})
    await page.goto(site.link)
    await page.keyboard.press("3")
    await page.get_by_text("Confirm them all").click()
    await decide(page, "Confirm all…")
    await expect(page.locator(".effects tbody tr").first).to_contain_text("≈0.60000.06 (RA)0.6000")
    await page.get_by_role("button", name="Publish decision").click()
    await expect(page.locator(".published")).to_contain_text("Confirmed: RA1 RB1")
    await expect(page.locator(".published")).to_contain_text("1 root skipped: ODD1")

    await page.goto(f"{site.http.base_url}#/roots/RA1")
    await page.get_by_text("Withdraw these terms").click()
    await publish(page, "Withdraw…")
    await expect(page.get_by_text("Confirm the report's terms")).to_be_visible()
    await expect(page.locator(".decision")).to_have_count(2)
    await page.goto(f"{site.http.base_url}#/roots/RB1")
    await expect(page.locator(".decision")).to_have_count(1)
    await page.get_by_text("Correct these terms").click()
    await page.get_by_label("Shares or dollars").fill("9")
    await publish(page, "Correct…")
    await expect(page.locator(".choices [aria-current=true]")).to_contain_text("in force0.09 (RB)")

    await page.goto(f"{site.http.base_url}#/roots/TIE1")
    await expect(page.locator(".choices .tag")).to_have_text(["conflict"] * 2)
    await expect(page.get_by_text("Choose the wrong one below and withdraw it")).to_be_visible()


async def test_a_decision_that_would_no_longer_do_what_was_previewed_is_refused(site):
    request = {"action": "withdraw", "name": "VAC1", "who": "desk", "why": "wrong"}

    def post(**more):
        return site.http.post("/page/decisions", json=request | more, headers=site.token)

    seen = (await post(preview=True)).json()["seen"]
    await site.adjust(recent("VAC1", 3, {"VAC": 20}))
    await site.until("/api/terms/VAC1", lambda answer: answer.json()["formula"]["cash"] == "0")
    assert (await post(seen=seen)).status_code == 409
    assert await site.records(site.cluster.topics.decisions) == []


async def test_the_terminal_previews_corrects_undoes_and_logs(site, tmp_path):
    async def review(*arguments):
        flags = ["--broker", site.cluster.address]
        return await asyncio.to_thread(underlier, "review", *arguments, *flags)

    await site.read(ILG)
    await site.feed({"VAC": "100"})
    [terms] = json.loads((await review("show", "VAC1", "--terms")).stdout)
    terms["deliverable"][0]["quantity"], terms["effective_date"] = "17", "2018-09-04"
    (tmp_path / "terms.json").write_text(json.dumps(terms))
    correct = ["correct", "VAC1", "--terms", tmp_path / "terms.json", "--why", "17", "--json"]
    [effect] = json_lines(await review(*correct, "--preview"))
    assert (effect["before"]["price"], effect["after"]["price"]) == ("31.25", "32.25")

    withdrawn = await review("withdraw", "VAC1", "--why", "wrong")
    await review("undo", withdrawn.stderr.split("undo ")[1][:8], "--why", "it was right")
    log = json_lines(await review("log", "--json"))
    assert [(line["roots"], "undone" in line) for line in log] == [
        (["VAC1"], True),
        (["VAC1"], False),
    ]
    await site.until(
        "/api/history/VAC1", lambda answer: "withdrawn" in answer.text and "in force" in answer.text
    )
