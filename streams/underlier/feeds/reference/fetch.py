"""What one command needs from OCC and Alpaca, with no broker. A day's answers are kept on disk."""

import json
import os
import time
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime
from itertools import chain
from pathlib import Path

from underlier.book.archive import Archive
from underlier.feeds.errors import AccessDenied, FeedInterrupted
from underlier.feeds.legs import NeededLegs
from underlier.feeds.options import FeedOptions
from underlier.feeds.quote_filter import QuoteFilter
from underlier.feeds.reference.alpaca import ContractsByRoot, ContractsClient, reference_address
from underlier.feeds.rest import RestClient
from underlier.feeds.snapshots import SnapshotPoller
from underlier.feeds.vendors.alpaca import Alpaca
from underlier.http_client import open_session, open_site_session
from underlier.model.errors import BadRecord
from underlier.model.memo import Reading
from underlier.model.quote import Tick, encode_tick, read_tick
from underlier.model.record import content_id
from underlier.model.symbols import Spelling, stock_of
from underlier.model.times import day_of, day_start
from underlier.parser import parse_memo
from underlier.parser.lists.alpaca import answer_reading
from underlier.sources.follow.report import ReportPoller

# How long a person at a terminal is kept waiting by a 429, in seconds.
_PATIENCE = 15
_MANY_ROOTS = 30
# Seconds between requests to OCC.
_PAUSE = 1


class Fetcher:
    """Fetches for one day. Whatever cannot be had is told, and the rest is used.

    Alpaca is asked only if its keys are set, and only about today: it has no past.
    """

    def __init__(
        self,
        cache_dir: Path,
        report_url: str,
        reference_url: str | None,
        feed: FeedOptions,
        as_of: date | None,
        tell: Callable[[str], object],
    ) -> None:
        self.now = int(time.time() * 1000)
        self._day = min(as_of or date.max, day_of(self.now))
        self._is_today = self._day == day_of(self.now)
        self._folder = cache_dir / "fetched" / str(self._day)
        self._report_url = report_url
        self._tell = tell
        has_key = any(os.environ.get(name, "").strip() for name in chain(*Alpaca.key_variables))
        self._vendor = Alpaca(feed) if has_key else None
        self._address = self._vendor and reference_address(self._vendor, reference_url)
        self._is_denied = False

    async def add_terms(
        self, book: Archive, roots: Collection[str] | None, stocks: Collection[str] = ()
    ) -> None:
        """File OCC's report in the book, and Alpaca's terms for these roots, or for all.

        With `stocks`, also for each root that is named after one of them or delivers it.
        """
        if report := await self._report():
            book.file(report)
        if roots and stocks:
            named = {root for root in book.roots() if stock_of(root) in stocks}
            roots = named.union(roots, *(book.roots_delivering(s, self.now) for s in stocks))
        known = {root for root in roots or book.roots() if book.has_open_options(root, self.now)}
        # A root that was adjusted today is not yet in the report.
        asked = known | {root for root in roots or () if root[-1].isdigit()}
        if not self._vendor and asked:
            self._tell("With APCA_API_KEY_ID and APCA_API_SECRET_KEY set, Alpaca is asked too.")
        elif asked:
            book.file(await self._deliverables(asked))

    async def quotes(self, symbols: Iterable[str]) -> list[Tick]:
        """The latest quotes. They are asked for each time, and the day's last stand in for none."""
        vendor, symbols = self._vendor, set(symbols)
        if not (vendor and symbols and self._is_today) or self._is_denied:
            return []
        legs, ticks = NeededLegs(Spelling(vendor.convention), symbols), _Ticks()
        legs.want([])
        path = self._path("quotes", f"{vendor.rest_url} {vendor.options.rest_feed}", ".jsonl")
        kept: list[Tick] = []
        with suppress(OSError, BadRecord):
            kept = [read_tick(line, 0, n) for n, line in enumerate(path.read_bytes().splitlines())]
        try:
            async with open_session() as session:
                headers, rate = vendor.rest_headers(), vendor.requests_per_minute
                rest = RestClient(session, vendor.rest_url, headers, rate, _PATIENCE)
                poller = SnapshotPoller(vendor, rest, legs, QuoteFilter(vendor, legs, ticks))
                await poller.take(list(legs.wanted))
        except (AccessDenied, FeedInterrupted) as error:
            earlier = [tick for tick in kept if tick.symbol in symbols]
            instead = ". Using those fetched earlier today" * bool(earlier)
            self._tell(vendor.without_keys(f"No prices from Alpaca: {error}{instead}"))
            return earlier
        others = [tick for tick in kept if tick.symbol not in symbols]
        self._keep(path, b"\n".join(map(encode_tick, [*others, *ticks])))
        if silent := sorted(symbols - {tick.symbol for tick in ticks}):
            self._tell(f"Alpaca has no quote for {', '.join(silent)}. It has none for OTC stocks.")
        return list(ticks)

    async def _report(self) -> Reading | None:
        path = self._path("report", self._report_url, ".txt")
        with suppress(OSError):
            if _is_whole(kept := parse_memo(path.read_bytes(), str(path))):
                return kept
        reading = None
        async with open_site_session() as session:
            poller = ReportPoller(session, self._report_url, _PAUSE, lambda _: None, self._day)
            async for file in poller.poll():
                reading = parse_memo(file.data, file.source)
                if _is_whole(reading):
                    self._keep(path, file.data)
                elif reading.problems:
                    self._tell(f"OCC's report: {reading.problems[-1].message}")
        if poller.problem and reading is None:
            self._tell(f"No report from OCC: {poller.problem}")
        return reading

    async def _deliverables(self, roots: set[str]) -> Reading:
        vendor, address = self._vendor, self._address
        assert vendor and address
        path = self._path("alpaca", str(address), ".json")
        answers: ContractsByRoot = {}
        with suppress(OSError, ValueError, LookupError, TypeError):
            for contract in json.loads(path.read_bytes())["option_contracts"]:
                answers.setdefault(contract["root_symbol"], []).append(contract)
        new = roots - answers.keys()
        if new and not self._is_today:
            self._tell(f"Alpaca is not asked about {self._day}: it has only today's terms.")
        elif new:
            if len(new) > _MANY_ROOTS:
                self._tell(f"Asking Alpaca about {len(new):,} roots, which may take minutes.")
            async with open_session() as session:
                client = ContractsClient(session, vendor, address, patience=_PATIENCE)
                client.answers = answers
                try:
                    await client.ask_together(new)
                    await client.ask_each(new)
                except (AccessDenied, FeedInterrupted) as error:
                    self._is_denied = isinstance(error, AccessDenied)
                    self._tell(f"{error}. Going on without")
            if unlisted := sorted(root for root in new if answers.get(root) == []):
                names = ", ".join(unlisted) if len(unlisted) < 10 else f"{len(unlisted):,} roots"
                self._tell(f"Alpaca lists no contract of {names}: its page is empty.")
        contracts = [contract for root in sorted(roots) for contract in answers.get(root, ())]
        ts = self.now if self._is_today else day_start(self._day)
        reading = answer_reading(contracts, ts, str(path))
        for problem in reading.problems:
            self._tell(problem.message)
        # What was not understood is not kept, so that it is asked for again.
        understood = reading.news.vendor.roots if reading.news and reading.news.vendor else {}
        if self._is_today and new & understood.keys():
            good = (answers[root] for root in answers if root in understood or root not in roots)
            asked_at = datetime.fromtimestamp(self.now // 1000, UTC).isoformat()
            saved = {"asked_at": asked_at, "option_contracts": [*chain(*good)]}
            self._keep(path, json.dumps(saved).encode())
        return reading

    def _path(self, kind: str, address: str, suffix: str) -> Path:
        """The day's file for one address, so that a test site's answer is never a real one's."""
        return self._folder / f"{kind}-{content_id(address)[:8]}{suffix}"

    def _keep(self, path: Path, data: bytes) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}.part")
            partial.write_bytes(data)
            partial.replace(path)
        except OSError as error:
            self._tell(f"The answer could not be kept in {path.parent}: {error.strerror}")


class _Ticks(list[Tick]):
    def add(self, tick: Tick) -> None:
        self.append(tick)


def _is_whole(reading: Reading) -> bool:
    return bool(reading.news and reading.news.report and reading.news.report.whole)
