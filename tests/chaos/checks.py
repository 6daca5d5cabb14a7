"""The guarantees. Each check yields its violations, and shares no code with the product."""

from bisect import bisect_right
from collections import defaultdict
from datetime import date
from decimal import Decimal

from tests.chaos.load import QUIET, RARE, RARE_ROOT, SPLITTING, TICKING

COMPARED = ("price", "bid", "ask", "legs", "terms", "adjustment_id", "held", "halted")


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


def doubted(price):
    return any(doubt["code"] == "leg-changed" for doubt in price.get("doubts", ()))


def waits(load, prices):
    """For each root and quote: when the quote was made, and when a price first had it."""
    found = {}
    for price in prices:
        root = price["root"]
        if root in load.legs:
            for mark in price["legs"].items():
                if (root, mark) not in found and mark in load.quotes:
                    found[root, mark] = load.quotes[mark], price["at"]
    return found


def gaps(waits, began):
    """For each episode, the longest that any root went without a quote that had been made."""
    longest = [0] * (len(began) + 1)
    for made, priced in waits.values():
        episode = bisect_right(began, priced)
        longest[episode] = max(longest[episode], priced - made)
    return [ms / 1000 for ms in longest[1:]]


def every_memo_has_an_outcome(load, memos, outcomes):
    """`memos` are the committed records of the topic, by offset."""
    found = {int(r["memo"]["source"].rpartition("@")[2]): r["outcome"] for r in outcomes}
    for offset, value in memos.items():
        outcome, number = load.memos[value]
        if found.get(offset) != outcome:
            yield f"1: memo {number} at offset {offset} is {found.get(offset)}, not {outcome}"
    for value in load.memos.keys() - memos.values():
        yield f"1: the brokers lost memo {load.memos[value][1]}"
    for offset in found.keys() - memos.keys():
        yield f"1: the aborted memo at offset {offset} is {found[offset]}"


def every_bad_quote_has_a_letter(load, letters):
    counted = {d["id"]: d["count"] for d in letters if d["topic"].endswith("quotes")}
    if sum(counted.values()) != load.bad_quotes:
        yield f"1: {load.bad_quotes} bad quotes made {sum(counted.values())} dead letters"


def quotes_are_priced(load, latest, since):
    for root, legs in load.legs.items():
        for leg in legs:
            if leg in TICKING and load.quotes.get((leg, latest[root]["legs"].get(leg)), 0) < since:
                yield f"2: {root} has stopped following {leg}: {latest[root]}"


def doubts_are_shown(load, latest):
    for root in (f"{symbol}1" for symbol in SPLITTING):
        number, price = load.newest_memo[root], latest[root]
        if (price["memo_number"], doubted(price)) != (number, number in load.outdated):
            yield f"2: {price} is not on memo {number}, or is wrong about its leg's split"


def latest_prices_equal_a_replay(prices, replayed):
    """By the rule, and also for a client that just takes each root's last record."""
    for view, found in (("by the rule", latest(follow(prices))), ("last record", latest(prices))):
        # The rare leg's quote is gone from the topic that the replay reads.
        for root in (found.keys() | replayed.keys()) - {RARE_ROOT}:
            ours, theirs = (
                [p.get(root, {}).get(f) for f in (*COMPARED, "doubts")] for p in (found, replayed)
            )
            if ours != theirs:
                yield f"2: {root} ({view}) is {ours} but replays as {theirs}"


def no_tick_is_missing(load, waits):
    marks = defaultdict(list)
    for mark in load.quotes:
        marks[mark[0]].append(mark)
    for root, legs in load.legs.items():
        missing = [mark for leg in legs for mark in marks[leg] if (root, mark) not in waits]
        if missing:
            yield f"2: {root} has no price for {len(missing)} ticks, the first being {missing[0]}"


def every_price_is_right(load, prices, adjustments):
    numbers = {adjustment["id"]: adjustment["memo_number"] for adjustment in adjustments}
    today = date.today()
    for price in prices:
        number = numbers.get(price["adjustment_id"])
        root, shares, cash, day = load.terms.get(number, (None, {}, 0, today))
        marks, halted = price["legs"], price.get("halted", ())
        if root != price["root"] or day > today:
            yield f"3: {price} is on terms that do not apply"
        elif not marks.items() <= load.quotes.keys():
            yield f"3: {price} uses a quote that was not a good one"
        elif any((mark[0] in halted) not in load.halted[mark] for mark in marks.items()):
            yield f"3: {price} is wrong about a halt"
        elif halted and price["state"] == "live":
            yield f"3: {price} is live on a halted leg"
        elif doubted(price):
            if price["price"] is not None or number not in load.outdated:
                yield f"3: {price} is priced despite its doubt, or has no cause for one"
        elif price["price"] is None:
            if marks.keys() >= shares.keys():
                yield f"3: {price} has every leg and no price"
        elif Decimal(price["price"]) * 100 != cash + sum(
            count * Decimal(marks[symbol]) for symbol, count in shares.items()
        ):
            yield f"3: {price} is not what its terms and legs give"


def every_cancel_is_applied(load, prices):
    said = {(*mark, p["ts"]) for p in prices for mark in p["legs"].items() if mark[0] in QUIET}
    for (symbol, last), (ts, restored) in load.cancels.items():
        if (symbol, restored, ts) not in said:
            yield f"3: the cancel of {symbol} at {last} did not bring back {restored}"
        if any(mark == [symbol, last] and when >= ts for *mark, when in said):
            yield f"3: {symbol} is marked at {last} after that was cancelled"


def a_doubt_is_not_forgotten(prices):
    in_doubt = set()
    for price in follow(prices):
        if doubted(price):
            in_doubt.add(price["adjustment_id"])
        elif price["adjustment_id"] in in_doubt:
            yield f"4: {price} is on terms that were in doubt"


def repeats_are_recognisable(prices):
    said = {}
    for price in prices:
        first = said.setdefault((price["root"], price["seq"], price["rev"]), price)
        if first is not price and any(first.get(f) != price.get(f) for f in COMPARED):
            yield f"4: {price} differs from {first}, which has its seq and rev"


def a_subscriber_never_goes_back(load, prices):
    newest = {}
    for price in follow(prices):
        ages = {"terms": price["memo_number"]}
        for mark in price["legs"].items():
            # A cancel rightly brings back an older trade.
            ages[mark[0]] = price["ts"] if mark[0] in QUIET else load.quotes.get(mark, 0)
        for part, age in newest.get(price["root"], {}).items():
            if ages.get(part, 0) < age:
                yield f"4: {price} goes back on {part}"
        newest[price["root"]] = ages


def every_root_is_stated_again(load, latest, since):
    for root in load.legs:
        if latest[root]["at"] < since:
            yield f"5: after a restart with no new tick, {root} is not stated again"
    if latest[RARE_ROOT]["price"] is None or RARE not in latest[RARE_ROOT]["legs"]:
        yield f"5: after a restart with no new tick, {RARE_ROOT} is {latest[RARE_ROOT]}"
    yield from doubts_are_shown(load, latest)
