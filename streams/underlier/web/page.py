"""What the page reads. These routes change with it, and are no part of the public API."""

import math
from collections.abc import Iterator
from itertools import takewhile

import orjson
from fastapi import APIRouter, HTTPException, Request, Response

from underlier.book.archive import Archive
from underlier.book.doubts import NOT_DISMISSIBLE
from underlier.book.entry import BookEntry
from underlier.book.index import is_ordinary
from underlier.book.review.log import decision_log
from underlier.model.adjustment import Adjustment, Security
from underlier.model.calendar import closed_for, next_open
from underlier.model.doubt import UNREAD_SENTENCE
from underlier.model.memo import Reading
from underlier.model.record import Record
from underlier.web.api import unknown_root
from underlier.web.context import LastKnownMirror, now, today
from underlier.web.events import EventStream, event, event_stream
from underlier.web.mirror import Mirror
from underlier.web.tape import Cursor, Tape

router = APIRouter()

PAGE_SECONDS = 0.25
SPARK_POINTS = 60


@router.get("/events")
async def events(request: Request, mirror: LastKnownMirror) -> EventStream:
    cursors = {b"firm": Cursor(mirror.firm), b"indicative": Cursor(mirror.indicative)}

    def new_events() -> bytes:
        batches = {name: cursor.changes() for name, cursor in cursors.items()}
        return b"".join(event(n, b"[%b]" % b",".join(new)) for n, new in batches.items() if new)

    def status() -> dict[str, object]:
        return {
            # Terms start by themselves at midnight, so a new day is a new edition too.
            "edition": f"{mirror.book_version} {today()}",
            "simulated": bool(request.app.state.story),
            "story": request.app.state.story,
            "stale_after": mirror.cluster.settings.stale_after,
            "closed": _market_closure(),
        }

    return event_stream(mirror, PAGE_SECONDS, new_events, status)


@router.get("/book")
async def book(mirror: LastKnownMirror) -> Response:
    held = [{"memo": r.memo.model_dump(), "problem": _problem(r)} for r in mirror.book.held()]
    gone = mirror.book.long_gone(now())
    doubted = [
        {"root": root, "doubts": [doubt.model_dump() for doubt in doubts]}
        for root, doubts in sorted(mirror.book.doubts_by_root(now()).items())
        if root not in gone
    ]
    rows, ahead = list(_rows(mirror)), list(_upcoming(mirror.book))
    priced = {row["root"] for row in rows}
    unpriced = {row["root"]: row for row in reversed(ahead) if row["root"] not in priced}
    rows += [row | {"stream": "upcoming"} for row in unpriced.values()]
    for row in rows:
        row["aliases"] = _aliases(mirror.book, str(row["root"]))
        row["gone"] = row["root"] in gone
    return _json({"rows": rows, "ahead": ahead, "held": held, "doubted": doubted})


@router.get("/sparks")
async def sparks(mirror: LastKnownMirror) -> Response:
    def since_last_gap(tape: Tape, root: str) -> list[float]:
        newest_first = (price for _, price in reversed(tape.points(root, SPARK_POINTS)))
        return list(takewhile(math.isfinite, newest_first))[::-1]

    return _json(
        {
            name: {root: since_last_gap(tape, root) for root in tape.latest}
            for name, tape in (("firm", mirror.firm), ("indicative", mirror.indicative))
        }
    )


@router.get("/points/{root}")
async def points(mirror: LastKnownMirror, root: str, indicative: bool) -> Response:
    tape = mirror.tape(indicative)
    return _json({"terms": tape.sampled_terms(root), "points": tape.points(root)})


@router.get("/log")
async def log(mirror: LastKnownMirror) -> Response:
    return _json([entry._asdict() for entry in decision_log(mirror.book)])


@router.get("/roots/{root}")
async def root_page(mirror: LastKnownMirror, root: str) -> Response:
    book, moment = mirror.book, now()
    history: list[tuple[Adjustment, str]] = [*book.history(root, moment)]
    firm, anticipated, *_ = book.current_terms(root, moment)
    if (agreed := book.report_only_terms(root, moment)) and agreed.status == "final":
        history.append((agreed, "reported"))
    if anticipated and anticipated.status != "retired":
        terms = book.adjustments[anticipated.adjustment_id]
        if all(terms.id != other.id for other, _ in history):
            history.append((terms, "reported" if "report" in terms.kinds else "implied"))
    if not history and firm and firm.status == "retired":
        history.append((book.adjustments[firm.adjustment_id], "no longer reported"))
    delivering = book.roots_delivering(root, moment)
    if not (history or delivering or is_ordinary(root)):
        raise unknown_root(book, root)
    unread = [d for d in (anticipated.doubts if anticipated else ()) if d.code == UNREAD_SENTENCE]
    disputed = book.in_conflict(root)
    return _json(
        {
            "history": [
                {
                    "terms": _as_json(terms),
                    "formula": str(terms.formula or ""),
                    "standing": "conflict" if terms.id in disputed else standing,
                    "standard": terms.root == root and BookEntry.of(terms).standard,
                    "has_memo": terms.memo_id in book.readings,
                }
                for terms, standing in history
            ],
            "decisions": [entry._asdict() for entry in decision_log(book) if root in entry.roots],
            "doubts": [
                doubt.model_dump() | {"dismissible": doubt.code not in NOT_DISMISSIBLE}
                for doubt in dict.fromkeys((*book.doubts(root, moment), *unread))
            ],
            "expiry": book.expiry(root, moment),
            "delivering": delivering,
        }
    )


@router.get("/memos/{memo_id}")
async def memo(mirror: LastKnownMirror, memo_id: str) -> Response:
    if memo_id not in mirror.book.readings:
        raise HTTPException(404, f"the text of memo {memo_id} is not on the topics")
    book = mirror.book
    reading = book.readings[memo_id]
    terms = [a for a in book.adjustments.values() if a.memo_id == memo_id]
    held = reading in book.held()
    return _json(
        {
            "reading": _as_json(reading),
            "held": held,
            "terms": [_as_json(a) for a in terms if not book.is_withdrawn(a.id)],
            "standing": "it is already held for review" if held else _standing(book, memo_id),
        }
    )


def _standing(book: Archive, memo_id: str) -> str:
    """What has become of a memo that is not held, in words."""
    decided = [
        decision
        for decision in book.decisions.values()
        if decision.memo_id == memo_id and not (decision.undoes or book.is_undone(decision.id))
    ]
    if not decided:
        return "it is already in the book"
    last = max(decided, key=lambda decision: decision.ts)
    did = {"withdraw": "withdrew terms of"}.get(last.action, f"{last.action}ed")
    return f"{last.who} {did} it ({last.why}), and that stands until it is undone under Review"


def _aliases(book: Archive, root: str) -> list[str]:
    """What else a root is searched by: former roots, memo numbers, and its legs' companies."""
    aliases: set[str | None] = set()
    names = [root]
    for name in names:
        for terms in (a for a, _ in book.history(name, 0) if a.root == name):
            if terms.previous_root and terms.previous_root not in names:
                names.append(terms.previous_root)
            aliases.add(str(terms.memo_number or ""))
            if name == root:
                legs = [item for item in terms.deliverable if isinstance(item, Security)]
                aliases.update(leg.name for leg in legs)
                aliases.add(terms.company)
    return sorted(filter(None, aliases.union(names[1:])))


def _rows(mirror: Mirror) -> Iterator[dict[str, object]]:
    """The table's rows: one for each price stream in the book, even if no pricer has begun it."""
    book, moment = mirror.book, now()
    for root in book.roots():
        firm, anticipated, *_ = book.current_terms(root, moment)
        reported = anticipated and book.report_only_terms(root, moment)
        if reported and reported.status != "final":
            # Its firm stream only waits, and would double every row of a board from the report.
            firm = None
        for stream, terms in (("firm", firm), ("indicative", anticipated)):
            if terms and (stream == "firm" or terms.status != "retired"):
                row = _summary(book.adjustments[terms.adjustment_id])
                if terms.status == "retired":
                    became = f"became {row['root']}" if row["root"] != root else ""
                    if expiry := not became and book.expiry(root, moment):
                        became = f"expired on {expiry}"
                    row |= {"root": root, "was": "", "formula": became, "status": "retired"}
                else:
                    # A settlement memo does not repeat where the root came from.
                    steps = (s.entry for s in reversed(book.timeline(root)) if s.start <= moment)
                    earlier = (e.previous_root for e in steps if e.root == root and e.previous_root)
                    row["was"] = row["was"] or next(earlier, "")
                yield row | {"stream": stream}


def _upcoming(book: Archive) -> Iterator[dict[str, object]]:
    moment = now()
    for root in book.roots():
        for step in book.timeline(root):
            if step.start > moment and step.entry.root == root:
                yield _summary(book.adjustments[step.entry.id])
        if anticipated := book.anticipated(root):
            yield _summary(anticipated)


def _summary(terms: Adjustment) -> dict[str, object]:
    return {
        "id": terms.id,
        "root": terms.root,
        "was": terms.previous_root if terms.previous_root not in (None, terms.root) else "",
        "company": terms.company or "",
        "memo": terms.memo_number,
        "source": terms.source,
        "product": terms.product,
        "kinds": terms.kinds,
        "status": terms.status,
        "date": terms.effective_date,
        "formula": str(terms.formula or ""),
    }


def _market_closure() -> dict[str, object] | None:
    moment = now()
    why = closed_for(moment)
    return {"why": why, "opens": next_open(moment)} if why else None


def _problem(reading: Reading) -> str:
    return next((p.message for p in reading.problems if p.severity == "error"), "")


def _as_json(record: Record) -> orjson.Fragment:
    return orjson.Fragment(record.encode())


def _json(content: object) -> Response:
    return Response(orjson.dumps(content), media_type="application/json")
