"""Marks on a real feed: trades and quotes apart, stubs, odd prints, cancels and halts."""

import json
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pricing.twins import T, terms_of
from underlier.model.conditions import cause_of
from underlier.model.price import NewestPriceFilter, Price
from underlier.model.quote import Tick, encode_tick, read_tick
from underlier.pricing.kernel import Join
from underlier.pricing.packing import dump, unpack
from underlier.pricing.rules import Rules


def wh(after, order=0, **fields):
    return read_tick(json.dumps({"symbol": "WH", "ts": T + after, **fields}).encode(), 0, order)


class Wyndham:
    """WYND1 = WYND + WH, with WYND at 48.71."""

    def __init__(self, **rules):
        self.join = Join(Rules(**rules))
        self.join.set_terms(terms_of("WYND1", {"WYND": "1", "WH": "1"}), indicative=False)
        self.seen = []
        self(Tick("WYND", T, "48.71", "48.70", "48.72"))

    def __call__(self, *ticks):
        self.join.apply(ticks)
        self.join.flush()
        self.seen += [Price.decode(value) for _, value in self.join.prices]
        self.join.prices.clear()
        return self.seen[-1]

    def figure(self, *ticks):
        return str(self(*ticks).price)


@pytest.mark.parametrize(
    ("bid", "ask"), [("0.01", "199999.99"), ("0.01", "61.41"), ("61.39", "199999.99"), ("61.39", 0)]
)
def test_a_stub_or_missing_side_is_no_side(bid, ask):
    price = Wyndham()(wh(0, last="61.40", bid="61.39", ask="61.41"), wh(1, bid=bid, ask=ask))
    assert (str(price.price), price.state, price.bid, price.ask) == ("110.11", "live", None, None)


def test_a_wide_book_gives_sides_and_no_midpoint():
    root = Wyndham()
    waiting = root(wh(0, bid="50", ask="70"))
    assert (waiting.price, waiting.waiting, waiting.wide) == (None, ("WH",), ("WH",))
    price = root(wh(1, last="61.40"), wh(2, bid="50", ask="72"))
    assert list(map(str, (price.price, price.bid, price.ask))) == ["110.11", "98.7", "120.72"]
    assert root.join.passed_over == {"wide-book": 2}
    assert Wyndham(max_spread_bp=4000).figure(wh(0, bid="50", ask="70")) == "108.71"


@pytest.mark.parametrize(
    ("bid", "ask", "mark"),
    [
        ("95", "105", "100"),
        ("94.99", "105", None),
        ("0.10", "0.15", "0.125"),
        ("0.1", "0.16", None),
    ],
)
def test_the_bound_is_a_tenth_of_the_midpoint_or_five_cents(bid, ask, mark):
    assert Wyndham()(wh(0, bid=bid, ask=ask)).legs.get("WH") == (mark and Decimal(mark))


def test_the_newer_of_trade_and_midpoint_marks_and_neither_erases_the_other():
    root = Wyndham()
    assert root.figure(wh(0, bid="61.30", ask="61.34")) == "110.03"
    price = root(wh(1, last="61.40"))
    assert list(map(str, (price.price, price.bid, price.ask))) == ["110.11", "110", "110.06"]
    assert root.figure(wh(2, firm=False)) == "110.11"
    assert root.seen[-1].bid is None


def test_a_book_that_the_trades_have_left_behind_gives_no_sides():
    root = Wyndham(stale_after_ms=1000)
    assert root(wh(0, bid="61.30", ask="61.34"), wh(1000, last="61.40")).bid is not None
    assert root(wh(1001, last="61.40")).bid is None


@pytest.mark.parametrize(
    ("conditions", "tape", "cause"),
    [
        ([" ", "B"], "A", "average-price"),
        (["B"], None, "average-price"),
        (["@", "B"], "C", ""),
        (["@", "W"], "C", "average-price"),
        ("@F I", "C", "odd-lot"),
        (["T", "I"], "A", "odd-lot"),
        (["4"], "B", "derivative-price"),
        ([4], 3, ""),
        ([14, 41, 60], 1, ""),
        ([53], 1, "contingent"),
        (["Z"], "C", "out-of-sequence"),
        ("regular", None, ""),
    ],
)
def test_sale_conditions(conditions, tape, cause):
    assert cause_of(conditions, tape) == cause
    root = Wyndham()
    odd = wh(1, last="6.14", conditions=conditions, tape=tape)
    assert root.figure(wh(0, last="61.40"), odd) == ("110.11" if cause else "54.85")
    assert root.join.passed_over == ({cause: 1} if cause else {})


@pytest.mark.parametrize(("counts", "price"), [(True, "110.71"), (False, "110.11")])
def test_extended_hours(counts, price):
    ticks = wh(0, last="61.40"), wh(1, last="62", conditions=["T"])
    assert Wyndham(extended_hours=counts).figure(*ticks) == price


def test_a_cancel_falls_back_to_the_trade_before():
    root = Wyndham()
    assert root.figure(wh(0, last="61.40", id=1), wh(1, last="6.14", id=2)) == "54.85"
    price = root(wh(5, cancels=2))
    assert (str(price.price), price.ts) == ("110.11", T + 5)
    assert root(wh(6, cancels=1)).waiting == ("WH",)
    assert root(wh(1, last="6.14", id=2)).waiting == ("WH",), "a repeat does not bring it back"
    assert root.figure(wh(86_400_000, last="62", id=2)) == "110.71", "ids start again each day"


def test_a_correction_takes_its_trades_place_in_time():
    root = Wyndham()
    root(wh(0, last="61", id=1), wh(1, last="6.14", id=2))
    assert root.figure(wh(5, cancels=2, last="61.40", id=3)) == "110.11"
    assert root.figure(wh(6, cancels=1, last="60", id=4)) == "110.11"
    assert root.figure(wh(7, cancels=3, last="61.5", conditions=["I"])) == "108.71"


def test_a_halted_leg_is_stale_at_once_and_a_released_subscriber_sees_each_change():
    root, rule = Wyndham(), NewestPriceFilter()
    halted = root(wh(0, last="61.40"), wh(1, halted=True), wh(2, last="61.40"))
    assert (halted.state, halted.halted, halted.stale) == ("stale", ("WH",), ("WH",))
    assert str(halted.price) == "110.11"
    resumed = root(wh(3, halted=False))
    assert (resumed.state, resumed.halted) == ("live", ())
    assert all(rule.admits(p.root, p.seq, p.rev, len(p.stale)) for p in root.seen)


def test_a_halt_whose_end_was_lost_ends_with_a_much_later_trade():
    assert Wyndham()(wh(0, halted=True), wh(300_000, last="61.40")).halted == ()


def test_a_delayed_feed_is_shown_as_such_and_ages_from_its_delay():
    join = Join(Rules())
    join.set_terms(terms_of("X1", {"WH": "1"}), indicative=False)
    join.apply([wh(0, last="61.40", delay_ms=900_000)])
    for join.now in (T + 1_200_000, T + 1_200_001):
        join.queue_stale()
        join.flush()
    found = [Price.decode(value) for _, value in join.prices]
    assert [(p.state, p.delay_ms) for p in found[1:]] == [("live", 900_000), ("stale", 900_000)]


FEED = [
    wh(0, 0, last="61.40", id="a"),
    wh(1, 1, bid="61.30", ask="61.50"),
    wh(2, 2, last="6.14", id="b", delay_ms=5),
    wh(2, 3, last="6.15", id="c"),
    wh(3, 4, cancels="c"),
    wh(4, 5, cancels="b", last="61.45", id="d"),
    wh(5, 6, halted=True),
    wh(6, 7, bid="1", ask="70"),
]


@given(st.permutations(FEED * 2))
def test_order_and_repeats_do_not_matter_and_a_checkpoint_keeps_it_all(ticks):
    root = Wyndham()
    price = root(*ticks)
    assert (str(price.price), price.halted, price.ts) == ("110.16", ("WH",), T + 6)
    restored = Wyndham()(*unpack(root.join.dump()))
    assert restored.model_copy(update={"seq": price.seq}) == price


def test_every_tick_comes_back_from_its_record_and_its_batch():
    assert [read_tick(encode_tick(tick), 0, tick.order) for tick in FEED] == FEED
    assert unpack(dump(FEED)) == FEED
