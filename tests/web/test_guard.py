from tests.web.site import ILG

WITHDRAW = {"action": "withdraw", "name": "VAC1", "who": "desk", "why": "test"}


async def test_writing_needs_the_token_and_our_own_origin(site):
    token = site.token["authorization"].removeprefix("Bearer ")
    attempts = [
        (401, {}),
        (401, {"authorization": "Bearer wrong"}),
        (401, {"cookie": f"token={token}"}),
        (403, site.token | {"origin": "https://other.example"}),
        (403, site.token | {"origin": "http://127.0.0.1:1"}),
        (403, site.token | {"origin": "null", "sec-fetch-site": "cross-site"}),
    ]
    for status, headers in attempts:
        memo = await site.http.post("/api/memos", content=ILG, headers=headers)
        decision = await site.http.post("/page/decisions", json=WITHDRAW, headers=headers)
        assert (memo.status_code, decision.status_code) == (status, status), headers
    topics = site.cluster.topics
    assert await site.records(topics.memos) == await site.records(topics.decisions) == []


async def test_only_our_own_names_are_answered(site):
    async def status(**headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return (await site.http.get("/api/prices", headers=headers)).status_code

    for ours in ("localhost:9000", "127.0.0.1", "[::1]:8080", "web:8080"):
        assert await status(host=ours) == 200
    for theirs in ("other.example", "localhost.other.example:8080", "[broken"):
        assert await status(host=theirs) == 403
    assert await status(origin="https://proxy.example", sec_fetch_site="same-origin") == 200


async def test_the_page_holds_no_token_and_allows_no_other_source(site):
    index = await site.http.get("/")
    assert site.link.partition("=")[2] not in index.text
    assert "default-src 'none'" in index.headers["content-security-policy"]
    assert "access-control-allow-origin" not in index.headers
