"""The closes and the expiry run, through the API."""

from datetime import date

from underlier.closes.record import Close
from underlier.kafka.closes import key_of
from underlier.kafka.writer import open_writer


def close(day, price, revision=0, terms="final"):
    legs = {"VAC": {"price": "92.55", "ts": 1539979201000}}
    fields = {"terms": terms, "adjustment_id": "a", "legs": legs, "revision": revision}
    return Close(root="VAC1", day=date(2018, 10, day), price=price, **fields)


async def publish(site, *closes):
    async with open_writer(site.cluster) as writer:
        await writer.write_to(
            site.cluster.topics.closes, 0, [(key_of(c), c.encode()) for c in closes]
        )


async def test_the_first_of_the_highest_revision_stands(site):
    await publish(site, close(19, 1), close(19, 2, 1), close(19, 3, 1), close(19, 4), close(18, 5))
    await publish(site, close(17, 6), close(17, None, 1, "retired"))
    listed = (await site.http.get("/api/closes/vac1")).json()
    assert [(c["day"], c["price"]) for c in listed] == [("2018-10-18", "5"), ("2018-10-19", "2")]
    assert (await site.http.get("/api/closes?from=2018-10-19")).json() == listed[1:]
    assert (await site.http.get("/api/closes?root=WYND1")).json() == []
    assert (await site.http.get("/api/closes/NONE1")).status_code == 404
    assert (await site.http.get("/api/closes?from=2018-10-19&to=2018-10-18")).status_code == 400


async def test_an_expiry_run_takes_legs_from_the_closes_and_other_stocks_from_the_feed(site):
    await publish(site, close(19, "30.02075"))
    await site.feed({"MSFT": "108.66"}, ts=1539979200500)
    await site.feed({"MSFT": "111", "VAC": "91"}, ts=1539989200000)
    file = "Account,Symbol,Qty\nA,VAC1181019C00030000,10\nB,MSFT181019C00110000,-1\n"
    answer = await site.http.post("/api/value?expiring=true&as_of=2018-10-19", content=file)
    valued = answer.json()
    assert [row["exercised"] for row in valued["positions"]] == [True, False]
    assert valued["totals"]["accounts"]["A"]["shares"] == {"VAC": "160"}
    assert valued["totals"]["uncovered"][0]["lacking"] == {"MSFT": "100"}
    assert (await site.http.post("/api/value?carry_stock=true", content=file)).status_code == 400
