from tests.web.site import open_site


async def test_the_api_lists_changes_for_all_roots_for_one_and_for_a_file(memory):
    period = "/api/changes?since=2018-06-01&until=2018-09-30"
    async with open_site(memory) as site:
        changes = (await site.http.get(period)).json()
        assert {("WYND1", "new"), ("VAC1", "new")} <= {(c["root"], c["kind"]) for c in changes}
        assert [c["root"] for c in (await site.http.get(period + "&root=ilg")).json()] == ["VAC1"]
        file = b"Account,Symbol,Quantity\nIRA,ILG181019C00030000,1\n"
        [touching] = (await site.http.post(period, content=file)).json()
        assert (touching["root"], touching["accounts"]) == ("VAC1", ["IRA"])
        file = b"Symbol,Expiration,Strike,Type,Quantity\nILG,01/10/2018,30,C,1\n"
        for order, roots in (("dmy", ["VAC1"]), ("mdy", [])):
            answer = await site.http.post(f"{period}&date_order={order}", content=file)
            assert [change["root"] for change in answer.json()] == roots
        assert (await site.http.get("/api/changes?since=2100-01-01")).status_code == 400
