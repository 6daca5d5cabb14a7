"""The five guarantees. Each check yields its violations, and shares no code with the product."""

from datetime import date
from fractions import Fraction

from tests.chaos.load import RARE, RARE_ROOT

COMPARED = ("price", "bid", "ask", "legs", "terms", "adjustment_id", "held")


def follow(prices):
    """The subscriber's rule, as the docs state it."""
    kept = {}
    for price in prices:
        place = price["seq"], price["rev"], len(price.get("stale", ()))
        last = kept.get(price["root"], (-1, -1, -1))
        if place > last and place[1] >= last[1]:
            kept[price["root"]] = place
            yield price


def latest(prices):
    return {price["root"]: price for price in prices}


def every_memo_has_an_outcome(load, outcomes):
    found = {int(r["memo"]["source"].rpartition("@")[2]): r["outcome"] for r in outcomes}
    for offset, (outcome, number) in load.memos.items():
        if found.get(offset) != outcome:
            yield f"1: memo {number} at offset {offset} is {found.get(offset)}, not {outcome}"


def every_bad_quote_has_a_letter(load, letters):
    counted = {d["id"]: d["count"] for d in letters if d["topic"].endswith("quotes")}
    if sum(counted.values()) != load.bad_quotes:
        yield f"1: {load.bad_quotes} bad quotes made {sum(counted.values())} dead letters"


def latest_prices_equal_a_replay(prices, replayed):
    """By the rule, and also for a client that just takes each root's last record."""
    expected = latest(replayed)
    for view, found in (("by the rule", latest(follow(prices))), ("last record", latest(prices))):
        # The rare leg's quote is gone from the topic that the replay reads.
        for root in (found.keys() | expected.keys()) - {RARE_ROOT}:
            ours, theirs = ([p.get(root, {}).get(f) for f in COMPARED] for p in (found, expected))
            if ours != theirs:
                yield f"2: {root} ({view}) is {ours} but replays as {theirs}"


def no_tick_is_missing(load, prices):
    seen = {(p["root"], *mark) for p in prices for mark in p["legs"].items()}
    for root, legs in load.legs.items():
        missing = [q for q in load.quotes if q[0] in legs and (root, *q) not in seen]
        if missing:
            yield f"2: {root} has no price for {len(missing)} ticks, the first being {missing[0]}"


def every_price_is_right(load, prices, adjustments):
    numbers = {adjustment["id"]: adjustment["memo_number"] for adjustment in adjustments}
    for price in prices:
        root, shares, cash, day = load.terms[numbers[price["adjustment_id"]]]
        marks = price["legs"]
        if root != price["root"] or day > date.today():
            yield f"3: {price} is on terms that do not apply"
        elif not marks.items() <= load.quotes.keys():
            yield f"3: {price} uses a quote that was not a good one"
        elif price["price"] is None:
            if marks.keys() >= shares.keys():
                yield f"3: {price} has every leg and no price"
        elif Fraction(price["price"]) * 100 != cash + sum(
            count * Fraction(marks[symbol]) for symbol, count in shares.items()
        ):
            yield f"3: {price} is not what its terms and legs give"


def repeats_are_recognisable(prices):
    said = {}
    for price in prices:
        content = [price.get(field) for field in COMPARED]
        if said.setdefault((price["root"], price["seq"], price["rev"]), content) != content:
            yield f"4: {price} differs from an earlier record with its seq and rev"


def a_subscriber_never_goes_back(load, prices):
    newest = {}
    for price in follow(prices):
        ages = {"terms": price["memo_number"]}
        ages |= {
            symbol: load.quotes.get((symbol, last), 0) for symbol, last in price["legs"].items()
        }
        for part, age in newest.get(price["root"], {}).items():
            if ages.get(part, 0) < age:
                yield f"4: {price} goes back on {part}"
        newest[price["root"]] = ages


def the_rare_leg_is_still_priced(prices, since):
    last = latest(prices[since:]).get(RARE_ROOT)
    if not last or last["price"] is None or RARE not in last["legs"]:
        yield f"5: after a restart with no new tick, {RARE_ROOT} is {last}"
