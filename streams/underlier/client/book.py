"""`Book`: the commands as methods, on memos that are read once or on the running system."""

import inspect
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self

from underlier.book.archive import Archive
from underlier.changes.selection import select, unread_rows_warning
from underlier.changes.tracker import changes_since
from underlier.client import history
from underlier.client.arguments import (
    Day,
    Number,
    Quotes,
    as_day,
    as_figure,
    as_moment,
    as_quotes,
    as_rates,
    as_root,
    as_roots,
    as_symbol,
    naming_arguments,
    now,
    today,
    warn,
)
from underlier.client.frames import Frame
from underlier.client.inputs import (
    Memos,
    Positions,
    QuoteHistory,
    archive_of,
    positions_of,
    prices_and_history,
    quote_files_of,
    quote_sources,
)
from underlier.client.records import (
    Change,
    Explanation,
    Price,
    Rows,
    UnderlierError,
    Valuation,
    change_rows,
    close_rows,
    dict_rows,
    like_input,
    position_rows,
    price_rows,
)
from underlier.closes.stocks import StockCloses
from underlier.contracts import reference
from underlier.contracts.desk.expiry import closing_day
from underlier.contracts.explain import explain_contract
from underlier.contracts.holder.delivers import given_terms
from underlier.contracts.holder.root import RootExplanation, bare_root, explain_root
from underlier.contracts.marks import Marks
from underlier.contracts.reference import InForce
from underlier.contracts.valuation import value_file
from underlier.model.calendar import previous_business_day
from underlier.model.osi import Contract
from underlier.model.times import day_end, read_past_time
from underlier.pricing.oneshot import price_once
from underlier.pricing.rules import Rules
from underlier.replay.closes import closes_in_scope, legs_closes, scope_of
from underlier.sources.positions.columns import divide_columns
from underlier.sources.positions.quotes import marks_from_files
from underlier.sources.quotes.options import (
    DateOrder,
    DecimalMark,
    QuoteOptions,
    column_map,
    zone_named,
)

if TYPE_CHECKING:
    from underlier.client.running import RunningSystem

Columns = str | Mapping[str, str | int] | None


class Book:
    """The terms of every root, from memos that are read once.

    `memos` is a file, a folder, an archive, a memo's bytes, a `Reading`, or several of those. OCC's
    report and index count as memos. One that cannot be read gives a warning.

    >>> underlier.Book("memos/")
    <Book of 8 roots>
    """

    _running: "RunningSystem | None" = None

    def __init__(self, memos: Memos | Archive) -> None:
        self._memos = archive_of(memos, name_other_files=True)

    @classmethod
    def live(cls, broker: str | None = None) -> Self:
        """The running system's book. It keeps up with new memos, and needs no closing.

        `broker` is as for `watch`. Where no quotes are given, the running system's are used.

        >>> underlier.Book.live().price("WYND1").price
        Decimal('110.11')
        """
        from underlier.client.running import RunningSystem

        running = RunningSystem(broker)
        book = cls(running.book())
        book._running = running
        return book

    @classmethod
    def fetch(cls, roots: str | Iterable[str] | None = None, memos: Memos = ()) -> Self:
        """Today's book from OCC's report and any memos, as with `--fetch`. It uses the network.

        With Alpaca's keys set, it has Alpaca's terms for these roots too, or for all. It reads the
        same variables as `--fetch`, and fetches no prices.

        >>> underlier.Book.fetch("GME1").explain_root("GME1").source
        'report+alpaca'
        """
        from underlier.client.fetching import with_fetched_terms

        named = None if roots is None else as_roots(roots)
        return cls(with_fetched_terms(archive_of(memos) if memos else Archive(), named))

    @property
    def _archive(self) -> Archive:
        return self._running.book() if self._running else self._memos

    def __repr__(self) -> str:
        return f"<Book of {len(self._memos.roots()):,} roots{', live' * bool(self._running)}>"

    def roots(self) -> list[str]:
        """Every root that has, had or will have terms of its own.

        >>> underlier.Book("memos/").roots()[:2]
        ['FIS1', 'HLT1']
        """
        return self._archive.roots()

    def terms(self, root: str, *, as_of: Day | None = None, known_on: Day | None = None) -> InForce:
        """The root's `Adjustment` in force today or on `as_of`, with its `doubts`.

        `known_on` hides what was learned after that day. Having no terms then is an error.

        >>> terms = underlier.Book("memos/").terms("VAC1", as_of="2018-09-04")
        >>> print(terms.formula, terms.status, terms.doubts)
        0.165 (VAC) + 14.75 provisional ()
        """
        day = as_day(as_of) or as_day(known_on) or today()
        return reference.in_force(self._known_on(known_on), as_root(root), day)

    def price(
        self,
        root: str,
        quotes: Quotes | None = None,
        *,
        as_of: Day | None = None,
        at: Day | None = None,
    ) -> Price:
        """One price from the legs' `quotes`, on the newest terms or those of `as_of`.

        With a leg missing, its `price` is None and `waiting` names the leg. A live book with no
        quotes gives the latest price that was published, or the one that stood `at` a past time.

        >>> book = underlier.Book("memos/")
        >>> book.price("WYND1", {"WYND": 48.71, "WH": 61.40}, as_of="2018-06-01").price
        Decimal('110.11')
        """
        if self._running and quotes is None and as_of is None:
            moment = None if at is None else read_past_time(str(at), now())
            return self._running.price(as_root(root), moment)
        if at is not None:
            raise UnderlierError("`at` needs Book.live(), and goes with no quotes and no as_of")
        return price_once(self._archive, as_root(root), as_quotes(quotes), as_day(as_of))

    @naming_arguments
    def explain(
        self,
        contract: str,
        quotes: Quotes | None = None,
        *,
        as_of: Day | None = None,
        held_on: Day | None = None,
        premium: Number | None = None,
        rate: Number | None = None,
        dividend_yield: Number | Quotes | None = None,
        delivers: str | None = None,
        multiplier: Number | None = None,
    ) -> Explanation:
        """What an option contract delivers and is worth, and what an old one became.

        `held_on` is a day on which it had this symbol, and `premium` a quoted price of it.
        With that, `rate` adds its volatility and deltas.
        `delivers`, as in "12 USO + $8.18", and its `multiplier` take the place of the book's terms.

        >>> call = underlier.Book("memos/").explain("ILG181019C00030000", {"VAC": 118.28})
        >>> print(call.contract, call.in_the_money, call.intrinsic_value)
        VAC1181019C00030000 True 426.62
        """
        if root := bare_root(as_symbol(contract)):
            raise UnderlierError(f"{root} is a root, not a contract: use explain_root({root!r})")
        terms = None
        if delivers is not None:
            figure = None if multiplier is None else as_figure(multiplier, "multiplier")
            terms = given_terms(Contract.read(as_symbol(contract)).root, delivers, figure)
        return explain_contract(
            self._archive,
            as_symbol(contract),
            as_quotes(quotes),
            today=today(),
            as_of=as_day(as_of),
            held_on=as_day(held_on),
            premium=None if premium is None else as_figure(premium, "premium"),
            delivers=terms,
            rates=as_rates(rate, dividend_yield),
        )

    def explain_root(
        self, root: str, quotes: Quotes | None = None, *, as_of: Day | None = None
    ) -> RootExplanation:
        """What every contract of a root delivers, and why.

        >>> underlier.Book("memos/").explain_root("WYND1").summary[0]
        'One WYND1 contract delivers 100 WYND and 100 WH.'
        """
        marks = Marks(as_quotes(quotes))
        return explain_root(self._archive, as_root(root), marks, today=today(), as_of=as_day(as_of))

    @naming_arguments
    def value(
        self,
        positions: Positions,
        quotes: Quotes | QuoteHistory | None = None,
        *,
        quote_files: QuoteHistory = (),
        as_of: Day | None = None,
        held_on: Day | None = None,
        close: bool = False,
        expiring: bool = False,
        carry_stock: bool = False,
        rate: Number | None = None,
        dividend_yield: Number | Quotes | None = None,
        columns: Columns = None,
        sheet: str | None = None,
        date_order: DateOrder | None = None,
        decimal: DecimalMark | None = None,
    ) -> Valuation:
        """Value a table or a file of positions. A row that cannot be valued has a `problem`.

        `quotes` are prices by symbol, or tables or files of them. `quote_files` are more of the
        latter, which a given price outranks. The other arguments are the command's flags.

        >>> held = pd.DataFrame({"symbol": ["ILG181019C00030000", "VAC"], "quantity": [-5, 100]})
        >>> valued = underlier.Book("memos/").value(held, {"VAC": 118.28}, as_of="2018-09-04")
        >>> valued.positions.to_pandas().intrinsic_value.tolist()
        [-2133.1, nan]
        >>> valued.totals.shares
        {'VAC': Decimal('-80')}
        """
        given, sources = prices_and_history(quotes)
        sources += quote_sources(quote_files)
        own_columns, quote_columns = divide_columns(columns, bool(sources))
        rows = positions_of(
            positions, date_order=date_order, decimal=decimal, columns=own_columns, sheet=sheet
        )
        book, as_of, close = self._archive, as_day(as_of), close or expiring
        day = closing_day(now(), as_of, expiring=expiring) if close else as_of or today()
        value_on = partial(
            value_file,
            book,
            rows,
            today=today(),
            as_of=as_of,
            held_on=as_day(held_on),
            carry_stock=carry_stock,
        )
        if sources:
            options = QuoteOptions(date_order=date_order, decimal=decimal, columns=quote_columns)
            with quote_files_of(sources) as (paths, skips):
                marks = marks_from_files(
                    book, given, paths, options, Rules(), skips, day, close=close
                )
        elif self._running:
            marks = self._running.marks(rows, given, day, close, value_on)
        else:
            marks = Marks.of_closes(given, StockCloses(), day) if close else Marks(given)
        valued, tally = value_on(marks, expiring=expiring, rates=as_rates(rate, dividend_yield))
        return Valuation.model_construct(positions=position_rows(valued), totals=tally.totals())

    @naming_arguments
    def enrich(
        self,
        chain: Frame,
        quotes: Quotes | QuoteHistory,
        *,
        as_of: Day | None = None,
        rate: Number | None = None,
        dividend_yield: Number | Quotes | None = None,
        all_rows: bool = False,
        floats: bool = True,
        columns: Columns = None,
        sheet: str | None = None,
        timezone: str | None = None,
        date_order: DateOrder | None = None,
        decimal: DecimalMark | None = None,
    ) -> Frame:
        """An option chain with the `underlier_` columns added, as a table of the same kind.

        `quotes` are the stocks' closes or intraday quotes, or one day's prices by symbol. A chain
        that is given as a path comes back in Arrow. The other arguments are the command's flags.

        >>> chain = pd.DataFrame({"date": ["2018-09-04"], "contract": ["VAC1181019C00030000"]})
        >>> closes = pd.DataFrame({"date": ["2018-09-04"], "symbol": ["VAC"], "close": [118.28]})
        >>> underlier.Book("memos/").enrich(chain, closes).underlier_price.tolist()
        [34.2662]
        """
        # Here, so that a price needs no pyarrow.
        from underlier.client.chains import enrich_chain
        from underlier.enrich.chain import ChainOptions

        rates, zone = as_rates(rate, dividend_yield), zone_named(timezone)
        options = ChainOptions(
            as_day(as_of), columns, rates, all_rows, floats, zone, date_order, decimal
        )
        return enrich_chain(self._archive, chain, quotes, options, sheet)

    @naming_arguments
    def replay(
        self,
        quotes: QuoteHistory,
        *,
        start: Day | None = None,
        end: Day | None = None,
        floats: bool = True,
        **options: Any,
    ) -> Frame:
        """Each root's prices in time order: a table like `quotes`, or `Rows` of Price from files.

        The `options` are those of `replay_prices`, which does not hold all the prices in memory.

        >>> closes = pd.DataFrame({"WYND": [48.71], "WH": [61.4]}, pd.to_datetime(["2018-06-01"]))
        >>> underlier.Book("memos/").replay(closes, roots="WYND1").price.dropna().tolist()
        [110.11]
        """
        if unknown := options.keys() - inspect.signature(history.replay_prices).parameters.keys():
            raise UnderlierError(f"replay has no option {min(unknown)!r}: see replay_prices")
        sources = quote_sources(quotes)
        prices = history.replay_prices(
            self._archive, sources, start=as_moment(start), end=as_moment(end), **options
        )
        return like_input(price_rows(prices), sources, floats)

    @naming_arguments
    def closes(
        self,
        quotes: QuoteHistory | None = None,
        *,
        roots: str | Iterable[str] | None = None,
        start: Day | None = None,
        end: Day | None = None,
        floats: bool = True,
        timezone: str | None = None,
        date_order: DateOrder | None = None,
        decimal: DecimalMark | None = None,
        columns: Columns = None,
    ) -> Frame:
        """Each root's close on each day: a table like `quotes`, or else `Rows` of Close.

        A live book with no quotes gives the closes that were published.

        >>> closes = pd.DataFrame({"WYND": [48.71], "WH": [61.4]}, pd.to_datetime(["2018-06-01"]))
        >>> underlier.Book("memos/").closes(closes, roots="WYND1").price.tolist()
        [110.11]
        """
        book, first, last = self._archive, as_day(start), as_day(end)
        scope = scope_of(as_roots(roots), first, last)
        scope.check_roots(book)
        if quotes is None and self._running:
            return close_rows(self._running.closes(scope.roots, first, last))
        if quotes is None:
            raise UnderlierError("give the legs' trades or daily closes, as a table or a file")
        sources, zone = quote_sources(quotes), zone_named(timezone)
        options = QuoteOptions(None, date_order, decimal, zone, columns=column_map(columns))
        with quote_files_of(sources) as (paths, skips):
            stocks = legs_closes(book, paths, options, scope, skips)
        closes = closes_in_scope(book, stocks, scope, lambda line: warn([line]))
        return like_input(close_rows(closes), sources, floats)

    @naming_arguments
    def changes(
        self,
        since: Day | None = None,
        *,
        until: Day | None = None,
        positions: Positions | None = None,
        columns: Columns = None,
        sheet: str | None = None,
    ) -> Rows[Change]:
        """What changed from the day `since`, by default the last business day, oldest first.

        `positions` keeps the changes that touch them, and names their accounts and rows.

        >>> for change in underlier.Book("memos/").changes("2018-09-01", until="2018-09-30"):
        ...     print(change.day, change.root, change.kind, change.formula)
        2018-09-04 VAC1 new 0.165 (VAC) + 14.75
        """
        book, last = self._archive, as_day(until)
        first = as_day(since) or previous_business_day(last or today())
        rows = None if positions is None else positions_of(positions, columns=columns, sheet=sheet)
        warn(filter(None, [rows and unread_rows_warning(rows)]))
        listed = changes_since(book.facts(), first, last, now())
        return change_rows(select(listed, rows, book, first, last or today()))

    def export(
        self,
        table: Literal["components", "changes"] = "components",
        *,
        as_of: Day | None = None,
        known_on: Day | None = None,
    ) -> Rows[dict[str, Any]]:
        """Reference data: what each root delivers and when, or what old roots became.

        >>> rows = underlier.Book("memos/").export(as_of="2018-06-01").to_pandas()
        >>> rows.query("root == 'WYND1'")[["symbol", "quantity"]].values.tolist()
        [['WYND', 100.0], ['WH', 100.0]]
        """
        book = self._known_on(known_on)
        if table == "changes":
            return dict_rows(reference.changes(book, as_day(as_of)), reference.CHANGES)
        if table != "components":
            raise UnderlierError(f"{table!r:.60} is not a table: give 'components' or 'changes'")
        rows = reference.components(book, as_day(known_on) or today(), as_day(as_of))
        return dict_rows(rows, reference.COMPONENTS)

    def _known_on(self, day: Day | None) -> Archive:
        known_on = as_day(day)
        return self._archive.known_at(day_end(known_on)) if known_on else self._archive
