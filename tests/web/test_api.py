import asyncio

from tests.web.site import ILG, MISPRINT, made_up
from underlier.model.decision import Decision
from underlier.model.price import Price
from underlier.parser import MAX_BYTES
from underlier.web.context import now
from underlier.web.uploads import MAX_UPLOADS


async def refusal(answer):
    answer = await answer
    return answer.status_code, answer.json()["detail"]


async def test_prices_keep_firm_and_indicative_apart(site):
    get = site.http.get
    firm = {p["root"]: p["price"] for p in (await get("/api/prices")).json()}
    assert firm == {
        "HLT1": "27.898314",
        "HLT2D": "27.8983314",
        "VAC1": "34.2662",
        "WCC1": "97.3668",
        "WYN2D": "110.11",
        "WYND1": "110.11",
    }
    some = (await get("/api/prices?root=vac1&root=FIS1&root=NONE")).json()
    assert [price["root"] for price in some] == ["VAC1"]
    hoped = Price.decode((await get("/api/prices/FIS1?indicative=true")).content)
    assert (str(hoped.price), hoped.terms) == ("134.749275", "anticipated")
    status, why = await refusal(get("/api/prices/FIS1"))
    assert (status, "only an indicative price" in why) == (404, True)


async def test_terms_by_date_and_history(site):
    get = site.http.get
    assert (await get("/api/terms/WCC1")).json()["formula"]["cash"] == "73.3334"
    assert (await get("/api/terms/WCC1?as_of=2020-07-06")).json()["formula"]["cash"] == "72.82"
    assert [step["standing"] for step in (await get("/api/history/wcc1")).json()] == [
        "past",
        "in force",
    ]
    for path, expected in {
        "WCC1?as_of=2020-06-21": "WCC1 has no terms in force on 2020-06-21",
        "ILG": "ILG became VAC1 on 2018-09-04",
        "NONE": "no accepted memo gives terms for NONE",
    }.items():
        assert await refusal(get(f"/api/terms/{path}")) == (404, expected)
    status, why = await refusal(get("/api/terms/WCC1?as_of=June"))
    assert (status, why.startswith("as_of: ")) == (400, True)

    await site.adjust(made_up(1), made_up(1).changed(formula={"legs": {}, "source": "printed"}))
    disputed = await site.until("/api/terms/R0001", lambda answer: answer.status_code == 409)
    assert "disagree" in disputed.json()["detail"]


async def test_explain_takes_the_feeds_marks_only_for_the_same_terms(site):
    async def underlying(path):
        return (await site.http.get(f"/api/explain/{path}")).json()["underlying_price"]

    assert await underlying("WYN   180720C00110000") == "110.11"
    assert await underlying("O:WYND1180720C00110000?quote=WH=60") == "108.71"
    assert await underlying("FIS1190920C00130000") == "134.749275"
    assert await underlying("WCC1200717C00095000") == "97.3668"
    assert await underlying("WCC1200626C00095000") is None
    assert await underlying("WYND1180720C00110000?as_of=2018-06-01") is None
    for path in (
        "WYND1",
        "7/20/18",
        "WYND1180720C00110000?quote=WH",
        "WYND1180720C00110000?quote=WH=-1",
    ):
        assert (await site.http.get(f"/api/explain/{path}")).status_code == 400


async def test_explain_says_when_the_feeds_marks_are_old(site):
    then = now() - 3_600_000
    await site.adjust(made_up(1))
    await site.quote({"LEG": "10"}, ts=then)
    path = "/api/explain/R0001240621C00005000"
    old = (await site.until(path, lambda answer: answer.json().get("legs"))).json()
    assert (old["underlying_price"], old["ts"], old["stale"]) == ("6", then, ["LEG"])
    given = (await site.http.get(f"{path}?quote=LEG=$12")).json()
    assert (given["underlying_price"], given["ts"], given["stale"]) == ("7", None, [])


async def test_parsing_publishes_nothing_and_sending_does(site):
    post, topic = site.http.post, site.cluster.topics.memos
    reading = (await post("/api/parse", content=ILG)).json()
    assert (reading["outcome"], reading["adjustments"][0]["root"]) == ("accepted", "VAC1")
    assert (await post("/api/parse", content=b"%PDF-1.7 torn")).json()["outcome"] == "rejected"
    assert await site.records(topic) == []

    sent = await post("/api/memos?source=ilg.txt", content=ILG, headers=site.token)
    (record,) = await site.records(topic)
    assert sent.status_code == 202
    assert (record.value, list(record.headers)) == (ILG.encode(), [("source", b"ilg.txt")])


async def test_uploads_are_bounded(site):
    async def unannounced():
        for _ in range(11):
            yield bytes(MAX_BYTES // 10)

    post = site.http.post
    assert (await post("/api/parse", content=bytes(MAX_BYTES + 1))).status_code == 413
    assert (await post("/api/parse", content=unannounced())).status_code == 413
    assert (await post("/api/parse", files={"memo": ILG})).status_code == 415
    for _ in range(MAX_UPLOADS + 1):
        assert await refusal(post("/api/parse")) == (400, "the body is empty")


async def test_unfinished_uploads_hold_up_no_query(site):
    finish = asyncio.Event()

    async def slowly():
        yield ILG[:100].encode()
        await finish.wait()
        yield ILG[100:].encode()

    async def upload():
        while (answer := await site.http.post("/api/parse", content=slowly())).status_code == 429:
            await asyncio.sleep(0.05)
        return answer.json()["outcome"]

    # Spares, because one that is turned away does not learn of it until it has sent its body.
    posts = [asyncio.create_task(upload()) for _ in range(MAX_UPLOADS + 2)]
    # An empty body is refused at once, and as one too many when the others have all begun.
    while (await site.http.post("/api/parse")).status_code != 429:
        await asyncio.sleep(0.05)
    assert (await site.http.get("/api/prices/VAC1")).json()["price"] == "34.2662"
    finish.set()
    assert await asyncio.gather(*posts) == ["accepted"] * len(posts)


async def test_a_decision_is_previewed_and_then_published(site):
    await site.read(MISPRINT)
    await site.until("/page/book", lambda answer: answer.json()["held"])
    topic = site.cluster.topics.decisions

    def decide(**asked):
        asked = {"action": "dismiss", "name": "43600", "who": "desk", "why": "misprint"} | asked
        return site.http.post("/page/decisions", json=asked, headers=site.token)

    assert await refusal(decide(why=" ")) == (400, "a decision must say who made it and why")
    assert (await decide(action="confirm", name="FIS1")).status_code == 400
    assert (await decide(preview=True)).json()["logged"]["action"] == "dismiss"
    assert await site.records(topic) == []
    await decide()
    assert [Decision.decode(record.value).who for record in await site.records(topic)] == ["desk"]
    await site.until("/page/book", lambda answer: not answer.json()["held"])


async def test_the_public_routes(site):
    """Each of these is a promise: adding one to this list is a decision to keep it."""
    document = (await site.http.get("/api/openapi.json")).json()
    assert {f"{verb} {path}" for path, verbs in document["paths"].items() for verb in verbs} == {
        "get /api/health",
        "get /api/prices",
        "get /api/prices/{root}",
        "get /api/terms/{root}",
        "get /api/history/{root}",
        "get /api/explain/{contract}",
        "get /api/stream",
        "get /api/doubts",
        "get /api/explain-root/{root}",
        "get /api/closes",
        "get /api/closes/{root}",
        "get /api/changes",
        "post /api/changes",
        "post /api/enrich",
        "post /api/value",
        "post /api/parse",
        "post /api/memos",
    }
    assert document["components"]["schemas"]["Explanation"]["properties"]["strike"]["type"] == (
        "string"
    )
    assert (await site.http.get("/docs")).status_code == 404
