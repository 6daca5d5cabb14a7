"""The shared stories of one contract across several memos, scored by their own checker."""

import json
import runpy
import warnings

import underlier


def test_every_check_of_every_chain_is_right(shared):
    judge = runpy.run_path(str(shared / "check-chains"))["judge"]
    verdicts = []
    for path in sorted((shared / "chains").rglob("expected.json")):
        checks = json.loads(path.read_text())["checks"]
        roots = {check["root"] for check in checks}
        with warnings.catch_warnings(action="ignore"):
            prices = underlier.replay_prices(
                path.parent / "memos", path.parent / "quotes.csv", roots=roots
            )
            records = [json.loads(price.encode()) for price in prices]
        verdicts += [(path.parent.name, *judge(check, records)) for check in checks]
    assert len(verdicts) >= 51
    assert [verdict for verdict in verdicts if verdict[1] != "right"] == []
