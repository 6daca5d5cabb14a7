"""POST /api/enrich."""

import json

from tests.web.site import days_ago, recent


async def test_a_chain_is_enriched_on_the_running_book(site):
    await site.adjust(recent("OIL1", 30, {"OIL": 12}, "8.18", was="OIL"))
    await site.until("/api/terms/OIL1", lambda answer: answer.is_success)
    chain = f"symbol,bid,ask\nOIL1 {days_ago(-60)} 2.5 C,0.2,0.3\nMSFT {days_ago(-60)} 500 P,1,2\n"
    answer = await site.http.post("/api/enrich?quote=OIL=20.70&rate=0.02", content=chain)
    adjusted, ordinary = map(json.loads, answer.text.splitlines())
    assert adjusted["underlier_price"] == "2.5658" and 0.5 < adjusted["underlier_delta"] < 0.7
    assert ordinary["underlier_problem"].startswith("no close for MSFT")
    refused = await site.http.post("/api/enrich", content="a,b\n1,2\n")
    assert refused.status_code == 400 and "--columns" in refused.json()["detail"]
