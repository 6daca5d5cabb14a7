"""Asking Alpaca what option roots deliver."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import aiohttp
from yarl import URL

from underlier.feeds.errors import AccessDenied, FeedInterrupted, RequestRejected
from underlier.feeds.options import REFERENCE_RATE
from underlier.feeds.rest import RestClient
from underlier.feeds.vendor import Vendor, checked_address, chunks
from underlier.feeds.websocket import without_query
from underlier.model.symbols import stock_of
from underlier.parser.limits import Refused
from underlier.parser.lists.alpaca import contracts_in

# By root: one contract for each set of terms that it has, or none if Alpaca does not list it.
ContractsByRoot = dict[str, list[dict[str, Any]]]

_ROUTE = "/v2/options/contracts"
# Without a far date, only the contracts that expire by next weekend are listed.
_QUERY = {"show_deliverables": "true", "expiration_date_lte": "2099-12-31"}
_STOCKS_PER_REQUEST = 50
_LARGEST_PAGE = "10000"
# A page of a stock's contracts is megabytes, so it must save this many small requests.
_WORTH_A_PAGE = 10
_FAILURES_IN_A_ROW = 3
_ILL_FORMED = (400, 422)


def reference_address(vendor: Vendor, given: str | None) -> URL:
    """The base of the contracts route.

    By default it is the trading host of the key's kind. If quotes are taken from a host that is not
    Alpaca's, it is that host, so that a key goes only where it was sent.
    """
    if given:
        url = checked_address("--reference-url", given, "https", "http")
        path = url.path.rstrip("/").removesuffix(_ROUTE).removesuffix("/v2")
        return url.with_path(path).with_query(url.query)
    if vendor.rest_url.host != "data.alpaca.markets":
        return vendor.rest_url
    is_live_key = vendor.keys[0].startswith("AK")
    return URL(f"https://{'api' if is_live_key else 'paper-api'}.alpaca.markets")


class ContractsClient:
    """Asks for roots' contracts within the rate limit, and keeps the answers in `answers`."""

    def __init__(
        self,
        session: aiohttp.ClientSession,
        vendor: Vendor,
        address: URL,
        per_minute: int = REFERENCE_RATE,
        patience: float = float("inf"),
    ) -> None:
        self.answers: ContractsByRoot = {}
        self.where = f"{without_query(address).rstrip('/')}{_ROUTE}"
        self._vendor = vendor
        self._rest = RestClient(session, address, vendor.rest_headers(), per_minute, patience)
        self._failures: Counter[str] = Counter()

    async def ask_together(self, roots: Iterable[str]) -> None:
        """Ask for many roots at once, by their stocks.

        A root's name only suggests its stock, and the pages are full of ordinary contracts. So this
        proves no root unlisted, and leaves whatever it misses or fails on to `ask_each`.
        """
        wanted = set(roots) - self.answers.keys()
        stocks = sorted({stock for root in wanted if (stock := stock_of(root)).isalpha()})
        if len(stocks) < _WORTH_A_PAGE:
            return
        for some in chunks(stocks, _STOCKS_PER_REQUEST):
            query = {"underlying_symbols": ",".join(some), "limit": _LARGEST_PAGE}
            try:
                while True:
                    contracts, token = await self._page(query)
                    if self._keep(contracts, wanted) < _WORTH_A_PAGE or not token:
                        break
                    query["page_token"] = token
            except FeedInterrupted as error:
                if not _is_ill_formed(error):
                    return

    async def ask_each(self, roots: Iterable[str]) -> None:
        """Ask for each root that has no answer yet. Raises FeedInterrupted if any is left so."""
        failure, in_a_row = None, 0
        # Those that failed before go last, and before them flex roots, which Alpaca hardly lists.
        left = set(roots) - self.answers.keys()
        for root in sorted(left, key=lambda r: (self._failures[r], r[0].isdigit(), r)):
            try:
                contracts = await self._one_contract(root)
            except FeedInterrupted as error:
                self._failures[root] += 1
                failure = FeedInterrupted(f"no terms for {root} from {self.where}: {error}")
                in_a_row += not _is_ill_formed(error)
                if in_a_row == _FAILURES_IN_A_ROW or getattr(error, "status", 0) == 429:
                    break
            else:
                self.answers[root], in_a_row = [], 0
                self._keep(contracts, {root})
        if failure:
            raise FeedInterrupted(self._vendor.without_keys(str(failure)))

    async def _one_contract(self, root: str) -> list[dict[str, Any]]:
        query = {"root_symbol": root, "limit": "1"}
        try:
            contracts, token = await self._page(query)
        except RequestRejected as error:
            if not _is_ill_formed(error):
                raise
            # Its specification allows a root alone, but that has not been seen to work.
            contracts, token = await self._page(query | {"underlying_symbols": stock_of(root)})
        if token and not contracts:
            raise FeedInterrupted("it sent an empty page that is not the last")
        return contracts

    async def _page(self, query: dict[str, str]) -> tuple[list[dict[str, Any]], str]:
        """A page's contracts, and the token of the next page, if there is one."""
        try:
            page = await self._rest.get(_ROUTE, **_QUERY, **query)
            return contracts_in(page), str(page.get("next_page_token") or "")
        except Refused as refusal:
            raise FeedInterrupted(refusal.message) from None
        except RequestRejected as error:
            if error.status not in (401, 403):
                raise
            raise AccessDenied(
                f"Alpaca refuses the key at {self.where} ({error.status}): check APCA_API_KEY_ID "
                "and APCA_API_SECRET_KEY. Paper and live keys each have a host (--reference-url)"
            ) from None

    def _keep(self, contracts: list[dict[str, Any]], wanted: set[str]) -> int:
        """Keep the contracts of these roots. Returns how many roots that adds."""
        before = len(self.answers)
        for contract in contracts:
            if contract["root_symbol"] in wanted:
                kept = self.answers.setdefault(contract["root_symbol"], [])
                if _terms_of(contract) not in map(_terms_of, kept):
                    kept.append(contract)
        return len(self.answers) - before


def _terms_of(contract: dict[str, Any]) -> tuple[object, object]:
    return contract.get("multiplier"), contract.get("deliverables")


def _is_ill_formed(error: FeedInterrupted) -> bool:
    return isinstance(error, RequestRejected) and error.status in _ILL_FORMED
