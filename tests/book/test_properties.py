"""What holds of every book, whatever is in it and in whatever order it came."""

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.book.papers import SPIN_OFF, book_of, index, notice, report
from tests.book.test_doubts import LACKED, SPLIT, of_elm, subject
from tests.book.test_links import FIRST, further, ignored
from tests.builders import at, held, terms
from underlier.book.archive import Archive
from underlier.book.book import TermsBook
from underlier.book.seen_list_items import SeenListItems
from underlier.model.decision import Decision, Settled
from underlier.parser import parse_memo

ROOTS = ("OAK1", "OAK2", "ELM1", "FIR1")
DAYS = [at(f"2021-{day}", 12) for day in ("03-01", "06-02", "06-15", "06-17", "06-29", "09-01")]
ROWS = ({"OAK": 100, "ELM": 25}, {"OAK": 100, "ELM": 100})
OFF = "ELM options will not be adjusted on June 15, 2021."
REPORTS = [
    parse_memo(paper).news
    for paper in (
        report("2021-06-01", {"OAK1": ROWS[0], "FIR1": {"ELM": 6}}),
        report("2021-06-14", {"OAK1": ROWS[0]}, total=False),
        report("2021-06-15", {"FIR1": {"ELM": 6}}),
        report("2021-06-16", {"OAK1": ROWS[1], "FIR1": {"ELM": 24}}),
        report("2021-06-28", {"OAK1": {"OAK": 100}, "FIR1": {"ELM": 24}}, lacking=["OAK1"]),
        report("2021-08-02", {"OAK1": ROWS[1]}),
    )
]
SETTLES = [Settled(root="OAK1", code="leg-changed", evidence="ELM 2021-06-15")]
BY_A_PERSON = {"who": "ops", "why": "checked", "ts": at("2021-06-16")}
FACTS = [
    *parse_memo(SPIN_OFF).adjustments,
    SPLIT,
    FIRST,
    further(81250, "2021-06-10", "2021-06-29", revised=True),
    further(81260, "2021-06-11", "2021-06-29", root="OAK2", previous_root="OAK1", revised=True),
    of_elm({"ASH": "1"}, root="ASH", kinds=["symbol_change"], day="2021-06-29", memo=81270),
    terms("ASH1", "2021-09-01", {"ASH": "0.5"}, previous_root="ASH", kinds=["reverse_split"]),
    terms("ELM1", "2021-02-01", {"ELM": "0.5"}, previous_root="YEW", status="provisional"),
    ignored(notice(81240, "2021-06-10", "Elmway - Stock Split Postponed", "ELM", OFF)),
    parse_memo(index(LACKED, subject("Elmway - Split Option Symbol: ELM", number=81190))),
    parse_memo(index(subject("Oak - Split Option Symbol: OAK", "2021-09-01", 81500, "2021-08-20"))),
    held("held-1", "OAK1"),
    Decision(action="dismiss", memo_id="held-1", **BY_A_PERSON),
    Decision(action="dismiss", memo_id="OAK1", settles=SETTLES, **BY_A_PERSON),
    Decision(action="withdraw", memo_id="m", withdrawn=[SPLIT.id], **BY_A_PERSON),
    *REPORTS,
]  # fmt: skip
BOOKS = st.permutations(FACTS).flatmap(lambda f: st.integers(0, len(f)).map(lambda n: f[:n]))


def all_terms(book):
    return [book.current_terms(root, now, ending=True) for root in ROOTS for now in DAYS]


def shown(current):
    """What a subscriber must not miss."""
    return [
        (t.status, [leg[:2] for leg in t.legs], t.withheld, t.held, codes(t) - AGE)
        if t and t.status != "retired"
        else None
        for t in current[:2]
    ]


AGE = {"overdue", "old-terms"}


def codes(terms):
    return {doubt.code for doubt in terms.doubts} if terms else set()


@settings(max_examples=60)
@given(BOOKS, st.data())
def test_order_and_repeats_do_not_matter(facts, data):
    again = data.draw(st.permutations(facts + facts[:3]))
    assert (
        all_terms(TermsBook(facts))
        == all_terms(TermsBook(again))
        == all_terms(TermsBook(Archive(facts).facts()))
    )


@settings(max_examples=60)
@given(st.permutations(REPORTS), st.data())
def test_reports_stored_as_changes_say_the_same(arrivals, data):
    seen, stored = SeenListItems(), []
    for news in [*arrivals, *arrivals[:2]]:
        stored.append(seen.only_new(news))
        seen.add(stored[-1])
    assert all_terms(TermsBook(data.draw(st.permutations(stored)))) == all_terms(TermsBook(REPORTS))


@settings(max_examples=100)
@given(st.permutations(FACTS), st.sampled_from(DAYS))
def test_every_change_is_reported_and_raises_rev(facts, now):
    book = TermsBook()
    before = {root: book.current_terms(root, now) for root in ROOTS}
    for fact in facts:
        touched = book.add(fact)
        for root, old in before.items():
            new = before[root] = book.current_terms(root, now, ending=True)
            assert new == old or root in touched
            if old.firm:
                assert new.firm.rev >= old.firm.rev + (shown(new) != shown(old))


@settings(max_examples=60)
@given(BOOKS)
def test_time_changes_a_root_only_when_the_book_says_so_and_raises_rev(facts):
    book = TermsBook(facts)
    for root in ROOTS:
        now = 0
        while (old := book.current_terms(root, now)).changes_at < at("2022-01-01"):
            assert book.current_terms(root, old.changes_at - 1) == old
            new = book.current_terms(root, now := old.changes_at)
            assert not old.firm or new.firm.rev >= old.firm.rev + (shown(new) != shown(old))


@settings(max_examples=60)
@given(BOOKS, st.sampled_from(DAYS))
def test_no_doubt_comes_from_evidence_dated_later(facts, now):
    whole = Archive(fact for fact in facts if not isinstance(fact, Decision))
    known = whole.known_at(now)
    for root in ROOTS:
        # A later memo may still change which terms govern the day.
        if whole.in_force(root, now) == known.in_force(root, now):
            assert codes(whole.current_terms(root, now).firm) <= codes(
                known.current_terms(root, now).firm
            )


EVIDENCE = [SPLIT, parse_memo(index(LACKED)), REPORTS[3]]


@given(st.lists(st.sampled_from(EVIDENCE), min_size=1))
def test_the_missing_memo_clears_its_doubt(evidence):
    book, now = book_of(SPIN_OFF, *evidence), at("2021-06-17")
    assert book.current_terms("OAK1", now).firm.withheld
    book.add(FIRST)
    assert book.doubts("OAK1", now) == ()
