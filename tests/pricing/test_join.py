from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.builders import at, held, terms, tick
from underlier.book.book import TermsBook
from underlier.model.adjustment import Cash, CashInLieu, Formula, Security
from underlier.model.price import NewestPriceFilter, Price
from underlier.pricing.pricer import Pricer
from underlier.pricing.rules import Rules

T = at("2018-06-01", 16)
WYND1 = terms("WYND1", "2018-06-01", {"WYND": "1", "WH": "1"}, kinds=["spinoff"])


def pricer(*facts, **rules):
    book = TermsBook(facts)
    made = Pricer(book, Rules(**rules))
    made.load_terms(book.roots(), T)
    return made


def prices(join, *ticks):
    join.apply(ticks)
    join.flush()
    found = [Price.decode(value) for _, value in join.prices]
    join.prices.clear()
    return found


def figure(join, *ticks):
    return str(prices(join, *ticks)[-1].price)


def test_a_root_waits_for_each_leg_by_name():
    join = pricer(WYND1)
    assert prices(join)[0].waiting == ("WYND", "WH")
    [waiting] = prices(join, tick("WH", T, "61.40"))
    assert (waiting.state, waiting.price, waiting.waiting) == ("waiting", None, ("WYND",))
    [live] = prices(join, tick("WYND", T + 1, "48.71"))
    assert (live.state, str(live.price), live.ts) == ("live", "110.11", T + 1)
    assert live.legs == {"WYND": Decimal("48.71"), "WH": Decimal("61.40")}


def test_a_quote_from_before_the_event_never_prices_it():
    join = pricer(WYND1)
    last = prices(join, tick("WYND", at("2018-05-31", 16), "108.44"), tick("WH", T, "61.40"))[-1]
    assert (last.price, last.waiting, list(last.legs)) == (None, ("WYND",), ["WH"])


money = st.decimals(min_value="0.00000001", max_value="999999999999", places=8)
weights = st.decimals(min_value="0.000000001", max_value="1000", places=18)
spreads = st.decimals(min_value="0.91", max_value="1", places=8)


@given(st.lists(st.tuples(weights, money, spreads), min_size=1, max_size=4), money)
def test_arithmetic_is_exact(legs, cash):
    legs = [(weight, ask, ask * spread) for weight, ask, spread in legs]
    root = terms("X1", "2018-06-01", {f"S{i}": leg[0] for i, leg in enumerate(legs)}, cash)
    ticks = [
        tick(f"S{i}", T, None, f"{min(a, b):f}", f"{max(a, b):f}")
        for i, (_, a, b) in enumerate(legs)
    ]
    [price] = prices(pricer(root, publish="flush"), *ticks)
    for found, pick in (
        (price.bid, min),
        (price.ask, max),
        (price.price, lambda a, b: (a + b) / 2),
    ):
        exact = sum(Fraction(w) * pick(Fraction(a), Fraction(b)) for w, a, b in legs)
        assert Fraction(found) == exact + Fraction(cash)


@pytest.mark.parametrize(
    ("weight", "last", "text"), [("2", "50", "100"), ("0.0001", "0.0001", "0.00000001")]
)
def test_a_price_is_written_plainly(weight, last, text):
    join = pricer(terms("X1", "2018-06-01", {"S": weight}), publish="flush")
    join.apply([tick("S", T, last)])
    join.flush()
    assert f'"price":"{text}"'.encode() in join.prices[0][1]


def test_a_fraction_counts_as_shares_until_its_cash_is_fixed():
    items = [
        Security(symbol="VAC", quantity=16),
        CashInLieu(symbol="VAC", quantity="0.5"),
        Cash(amount=1475),
    ]
    assert str(Formula.derive(items, Decimal(100))) == "0.165 (VAC) + 14.75"


@pytest.mark.parametrize(
    ("rule", "marks"), [("auto", ["10", "21"]), ("last", ["10"]), ("mid", ["10.5", "21"])]
)
def test_the_mark_setting(rule, marks):
    join = pricer(terms("X1", "2018-06-01", {"S": "1"}), mark=rule)
    prices(join)
    found = prices(join, tick("S", T, "10", "10", "11"), tick("S", T + 1, None, "20", "22"))
    assert [str(p.price) for p in found] == marks


def test_an_older_or_repeated_quote_changes_nothing():
    join = pricer(terms("X1", "2018-06-01", {"S": "1"}), publish="tick")
    first, second = tick("S", T, "10", order=1), tick("S", T, "11", order=2)
    assert figure(join, first, second) == "11"
    assert prices(join, first, second, tick("S", T - 1, "9", order=3)) == []


def test_quotes_with_one_timestamp_make_one_price():
    join = pricer(WYND1, publish="tick")
    prices(join)
    days = [
        tick(s, T + day, str(10 * day + n)) for day in (1, 2) for n, s in enumerate(["WYND", "WH"])
    ]
    assert [str(p.price) for p in prices(join, *days)] == ["21", "41"]


@pytest.mark.parametrize(
    ("publish", "found"), [("tick", "123"), ("timestamp", "23"), ("flush", "3")]
)
def test_when_prices_are_published(publish, found):
    join = pricer(terms("X1", "2018-06-01", {"S": "1"}), publish=publish)
    prices(join)
    ticks = tick("S", T, "1"), tick("S", T, "2"), tick("S", T + 1, "3")
    assert "".join(str(p.price) for p in prices(join, *ticks)) == found


def test_legs_go_stale_one_by_one_with_no_quote_and_a_subscriber_sees_each():
    join, rule = pricer(WYND1, stale_after_ms=1000), NewestPriceFilter()
    seen = prices(join, tick("WYND", T, "48.71"), tick("WH", T + 500, "61.40"))[-1:]
    for join.now in (T + 1000, T + 1001, T + 1400, T + 1501):
        join.queue_stale()
        seen += prices(join)
    assert [(p.state, p.stale) for p in seen] == [
        ("live", ()),
        ("stale", ("WYND",)),
        ("stale", ("WYND", "WH")),
    ]
    admitted = [rule.admits(p.root, p.seq, p.rev, len(p.stale)) for p in seen + seen]
    assert admitted == [True] * 3 + [False] * 3


def test_the_rule_refuses_older_terms_and_older_quotes():
    rule = NewestPriceFilter()
    order = [(5, 2), (6, 1), (4, 3), (5, 3), (6, 3)]
    assert [rule.admits("X1", seq, rev, 0) for seq, rev in order] == [
        True,
        False,
        False,
        True,
        True,
    ]


def test_terms_start_by_themselves_and_a_settlement_keeps_the_marks():
    settled = terms("WYND1", "2018-06-04", {"WYND": "1"}, "60", kinds=["settlement"])
    join = pricer(WYND1, settled)
    assert figure(join, tick("WYND", T, "48.71"), tick("WH", T, "61.40")) == "110.11"
    assert join.changes_at == at("2018-06-04")
    join.advance(join.changes_at)
    [price] = prices(join)
    assert (str(price.price), price.ts, price.adjustment_id) == (
        "108.71",
        at("2018-06-04"),
        settled.id,
    )


@pytest.mark.parametrize("cash", ["17.25", "0"])
def test_a_cash_only_root_has_a_constant_price(cash):
    join = pricer(terms("TPCO", "2018-06-01", {}, cash))
    join.now = T + 10**10
    [price] = prices(join)
    assert (str(price.price), price.state) == (cash, "live")


def test_anticipated_terms_are_priced_apart():
    join = pricer(
        terms("FIS1", None, {"FIS": "0.9287"}, "11", dated="2018-05-01", status="anticipated")
    )
    assert prices(join, tick("FIS", T, "133.25")) == []
    assert str(Price.decode(join.indicative[-1][1]).price) == "134.749275"


def test_a_held_memo_is_named_and_a_conflict_has_no_price():
    ticks = tick("WYND", T, "1"), tick("WH", T, "2")
    assert prices(pricer(WYND1, held("m1", "WYND1")), *ticks)[-1].held == ("m1",)
    last = prices(pricer(WYND1, terms("WYND1", "2018-06-01", {"WYND": "1", "WH": "2"})), *ticks)[-1]
    assert (last.price, last.state, len(last.conflict)) == (None, "waiting", 2)


def test_a_waiting_root_names_a_near_match_and_does_not_use_it():
    join = pricer(terms("WCC1", "2018-06-01", {"WCC PR A": "0.63"}))
    last = prices(join, tick("WCCpA", T, "26.40"))[-1]
    assert (last.price, last.near) == (None, {"WCC PR A": "WCCpA"})
