"""The page, in Chromium."""

import json
import re
import signal

from playwright.async_api import expect

from tests.parser.forms import as_pdf
from tests.web.site import ILG, MISPRINT, made_up, pausable_broker, unserved_site
from underlier.model.decision import Decision
from underlier.web import mirror
from underlier.web.context import now

expect.set_options(timeout=30_000)

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def row(page, root):
    return page.locator(".rows .row", has=page.get_by_text(root, exact=True))


async def decide(page, button):
    form = page.locator("form", has=page.get_by_role("button", name=button))
    await form.get_by_label("Your name").fill("desk")
    await form.get_by_label("Reason").fill("checked with OCC")
    await form.get_by_role("button", name=button).click()


async def test_the_board_and_a_roots_page_by_keyboard(site, page):
    await page.goto(site.link)
    await expect(row(page, "VAC1")).to_contain_text("0.165 (VAC) + 14.7534.2662liveprovisional")
    await expect(row(page, "FIS1")).to_contain_text("≈134.7493liveindicative")
    await expect(page.get_by_text("Simulated feed")).to_be_hidden()
    assert "token" not in page.url
    await site.quote({"VAC": "100"})
    await expect(row(page, "VAC1")).to_contain_text("31.2500")

    searches = {"hgv": ["HLT1", "HLT2D"], "anixter": ["WCC1"], "#43142": ["WYN2D", "WYND1"]}
    for words, roots in searches.items():
        await page.keyboard.press("Escape")
        await page.keyboard.press("/")
        await page.keyboard.type(words)
        await expect(page.locator(".rows .name")).to_have_text(roots)
    await page.keyboard.press("ArrowDown")
    await page.keyboard.press("Enter")
    await expect(page.locator("h1")).to_have_text("WYND1")
    await expect(page.locator("tbody tr").last).to_have_text("WH161.4061.400055.8%")
    await page.locator(".sourced", has_text="WYND + WH").focus()
    await expect(page.locator("mark.lit")).to_have_text(["WYND1 = WYND + WH"])

    await page.keyboard.press("5")
    await page.keyboard.type("ILG   181019C00030000\n")
    await expect(page.locator(".prose")).to_contain_text("is 1 VAC1 30 call")
    await expect(page.locator(".tiles")).to_contain_text("Intrinsic value$125.00")


async def test_two_thousand_roots_are_drawn_a_screen_at_a_time(site, page):
    await site.adjust(*map(made_up, range(2000)))
    await site.quote({"LEG": "10"})
    await page.goto(site.link)
    await page.get_by_label("Search").fill("company")
    await expect(page.get_by_role("button", name="All")).to_contain_text("2,000")
    await page.locator(".grid").focus()
    await page.keyboard.press("End")
    await expect(row(page, "R1999")).to_contain_text("2004.0000")
    await expect(row(page, "R1999")).to_be_in_viewport(ratio=0.9)
    assert await page.locator(".row").count() < 60

    # A root that arrives above the selected one does not move the selection.
    await site.adjust(made_up(1).changed(root="A1"))
    await expect(page.get_by_role("button", name="All")).to_contain_text("2,001")
    await page.keyboard.press("Enter")
    await expect(page.locator("h1")).to_have_text("R1999")


async def test_every_view_fits_a_small_phone(site, page):
    await site.read(MISPRINT)
    await page.set_viewport_size({"width": 320, "height": 700})
    views = {
        "": ".rows .row:has-text('VAC1') .price",
        "roots/WCC1": ".big",
        "upcoming": "td a:text-is('FIS1')",
        "review": ".queue a",
        "memo": ".drop",
        "explain/ILG181019C00030000": ".tiles",
        "positions": ".drop",
        "changes": "form",
    }
    for view, needed in views.items():
        await page.goto(f"{site.http.base_url}#/{view}")
        await expect(page.locator(needed).first).to_be_in_viewport(ratio=0.99)
        for frame in await page.locator("html, main, .grid").all():
            assert await frame.evaluate("e => e.scrollWidth <= e.clientWidth"), view

    await page.goto(f"{site.http.base_url}#/roots/WCC1")
    await page.locator(".sourced", has_text="(WCC)").focus()
    await expect(page.locator(".excerpt mark")).to_contain_text("WCC1 =")
    await expect(page.locator(".excerpt")).to_be_in_viewport(ratio=0.99)
    for part in await page.locator(".legs .table, .choices .rest").all():
        assert await part.evaluate("e => e.scrollWidth <= e.clientWidth")


async def test_a_stream_that_arrives_late_is_not_taken_for_current(site, page):
    def status(ts):
        return f"event: status\ndata: {json.dumps({'ok': True, 'edition': '1', 'ts': ts})}\n\n"

    late = status(now()) + status(now() - 60_000)
    await page.route(
        "**/page/events", lambda route: route.fulfill(body=late, content_type="text/event-stream")
    )
    await page.goto(site.link)
    await expect(page.locator("#alarm")).to_contain_text("fallen behind")


async def test_a_price_that_cannot_be_trusted_says_why(site, page):
    await site.adjust(made_up(1), made_up(2, day="2199-01-02"))
    await site.quote({"LEG": "10"}, ts=now() - 3_600_000)
    await page.goto(site.link)
    await expect(row(page, "R0001")).to_contain_text(re.compile("silent.*is a pricer running"))
    await site.adjust(made_up(1, day="2024-02-01"))
    await expect(row(page, "R0001")).to_contain_text("–outdated")
    await site.quote({})
    await page.keyboard.press("2")
    await expect(page.locator("tbody tr")).to_contain_text(["2199-01-02R0002", "FIS1", "WP2D"])


async def test_a_dropped_memo_is_text_and_waits_to_be_published(site, page):
    # The emoji is two units in JavaScript and one in the parser's spans.
    text = ILG.replace("CONTRACT ADJUSTMENT\n\nDATE", f"📈📈 {MARKUP}\nCONTRACT ADJUSTMENT\n\nDATE")
    await page.goto(f"{site.http.base_url}#/memo")
    transfer = await page.evaluate_handle(
        "s => { const t = new DataTransfer(); t.items.add(new File([s], 'ilg.txt')); return t }",
        text,
    )
    await page.dispatch_event(".drop", "drop", {"dataTransfer": transfer})
    await expect(page.locator("pre")).to_contain_text("onerror=alert(1)")
    await expect(page.locator("main img")).to_have_count(0)
    await page.locator(".sourced", has_text="0.165").hover()
    await expect(page.locator("mark.lit")).to_have_text([re.compile(r"^VAC1 = .* 14\.75$")])

    async def give_token(token):
        await page.get_by_label("Token or link").fill(token)
        await page.keyboard.press("Enter")

    await page.get_by_role("button", name="Publish memo").click()
    await give_token("wrong")
    await expect(page.locator("dialog")).to_contain_text("That token is wrong")
    assert await site.records(site.cluster.topics.memos) == []
    await give_token(site.link)
    await expect(page.get_by_text("Published.")).to_be_visible()
    assert [r.value for r in await site.records(site.cluster.topics.memos)] == [text.encode()]

    pdf = {"name": "ilg.pdf", "mimeType": "application/pdf", "buffer": as_pdf(ILG)}
    await page.get_by_label("Memo file").set_input_files(pdf)
    await expect(page.get_by_role("button", name="Publish memo")).to_have_count(0)
    await expect(
        page.get_by_text("would change nothing: it is already in the book")
    ).to_be_visible()
    await expect(page.locator("dl")).to_contain_text("0.165 (VAC) + 14.75")


async def test_a_person_corrects_a_held_memo_and_confirms_anticipated_terms(site, page):
    await site.read(MISPRINT)
    await site.quote({})
    await page.goto(site.link)
    await expect(row(page, "VAC1")).to_contain_text("named by a held memo")
    await page.keyboard.press("3")
    size = page.get_by_label("Shares or dollars").first
    await size.fill("sixteen")
    await decide(page, "Accept…")
    await expect(size).to_be_focused()
    await expect(page.locator("label .error")).to_have_text("Give a number, such as 1,475.00")
    await page.get_by_label("Shares or dollars").last.fill("$1,475.00")
    await size.fill("17")
    await decide(page, "Accept…")
    await expect(page.locator("form dl")).to_contain_text("0.175 (VAC) + 14.75")
    await expect(page.get_by_role("button", name="Publish decision")).to_be_in_viewport()
    await size.fill("16")
    await expect(page.get_by_role("button", name="Publish decision")).to_have_count(0)
    await decide(page, "Accept…")
    await page.get_by_role("button", name="Publish decision").click()
    await expect(page.get_by_text("No memo is waiting")).to_be_visible()
    await expect(page.get_by_text("Memo #43600 is decided")).to_be_in_viewport()

    await page.goto(f"{site.http.base_url}#/roots/FIS1")
    await page.get_by_text("Confirm these terms").click()
    await page.get_by_label("Effective date").fill("2019-07-31")
    await decide(page, "Confirm…")
    await page.get_by_role("button", name="Publish decision").click()
    await expect(page.locator(".choices [aria-current=true]")).to_contain_text("2019-07-31in force")

    records = await site.records(site.cluster.topics.decisions)
    made = {d.action: d.adjustments[0] for d in (Decision.decode(r.value) for r in records)}
    assert str(made["accept"].formula) == "0.165 (VAC) + 14.75"
    assert made["accept"].deliverable[0].cusip == "57164Y107"
    assert made["confirm"].root == "FIS1"


async def test_it_says_when_the_server_or_kafka_is_lost(page, monkeypatch):
    monkeypatch.setattr(mirror, "SILENCE_SECONDS", 2)
    alarm = page.locator("#alarm")
    with pausable_broker() as (broker, cluster):
        async with unserved_site(cluster) as site:
            async with site.served(simulated=True):
                await page.goto(site.link)
                await expect(row(page, "VAC1")).to_contain_text("34.2662live")
                await expect(page.get_by_text("Simulated feed")).to_be_visible()
            await expect(alarm).to_contain_text("connection to the server is lost")
            await expect(row(page, "VAC1")).to_contain_text("34.2662unknown")

            await site.quote({"VAC": "100"})
            async with site.served(port=site.http.base_url.port):
                await expect(row(page, "VAC1")).to_contain_text("31.2500live")
                await expect(alarm).to_be_hidden()
                broker.send_signal(signal.SIGSTOP)
                await expect(alarm).to_contain_text("The server has lost Kafka")
                await expect(row(page, "VAC1")).to_contain_text("31.2500unknown")
                broker.send_signal(signal.SIGCONT)
