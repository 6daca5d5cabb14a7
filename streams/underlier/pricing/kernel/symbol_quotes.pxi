# symbol_quotes.py and marks.py: a symbol's latest quotes, and the mark that they give.

cdef enum:
    ID_ROOM = 24
    # Tick.halted: None, False and True.
    NO_STATUS = 0
    RESUMED = 1
    HALTED = 2
    STUB_QUOTE = 1
    WIDE_SPREAD = 2

assert quote.MAX_ID < ID_ROOM
cdef size_t KEPT_TRADES = symbol_quotes.KEPT_TRADES, KEPT_CANCELS = symbol_quotes.KEPT_CANCELS
cdef int64_t SHORTEST_HALT_MS = marks.SHORTEST_HALT_MS
cdef unsigned STUB_RATIO = marks.STUB_RATIO
cdef Figure TIGHT_SPREAD = figure_from(str(marks.TIGHT_SPREAD))
cdef int EXTENDED_HOURS = 1 + conditions.CAUSES.index(conditions.EXTENDED_HOURS)
SPREAD_FAULTS = ("", "stub-quote", "wide-book")


# These have no padding, so that two can be compared as bytes.
cdef struct Tick:
    Figure last, bid, ask
    int64_t ts, order
    # The symbol's number, or -1 for a tick that is passed over.
    int32_t number
    int32_t delay_ms
    int16_t halted, no_bid_ask
    # One more than an index in conditions.CAUSES.
    int32_t condition
    char id[ID_ROOM]
    char cancels[ID_ROOM]


cdef struct BidAsk:
    Figure bid, ask
    int64_t ts, order, delay_ms
    int32_t no_bid_ask, present


cdef struct SymbolQuotes:
    BidAsk bid_ask
    # Each oldest first. `status` holds one at most.
    vector[Tick] trades, cancels, status


cdef struct MarkState:
    Figure price
    int64_t updated_ts, mark_ts, delay_ms, halted
    Figure bid, ask
    int64_t bid_ask_ts, spread_fault


cdef struct Rules:
    bint trades_mark, midpoints_mark, extended_hours
    int64_t max_age
    unsigned max_spread_bp


cdef Rules rules_from(rules) except *:
    return Rules(
        rules.mark != "mid",
        rules.mark != "last",
        rules.extended_hours,
        rules.stale_after_ms,
        rules.max_spread_bp,
    )


cdef Figure figure_from(str text) except? 0:
    if text is None:
        return 0
    cdef bytes raw = text.encode()
    cdef Figure figure = whole_figure(cursor(raw, len(raw)))
    if not figure:
        raise ValueError(f"{text!r:.40} is not a checked price")
    return figure


cdef inline bint set_id(char* name, Cursor text) noexcept:
    if text.end - text.at >= ID_ROOM:
        return False
    memset(name, 0, ID_ROOM)
    memcpy(name, text.at, text.end - text.at)
    return True


cdef int set_detail(Tick* tick, detail) except -1:
    cdef bytes name = quote.trade_id(detail.id).encode()
    set_id(tick.id, cursor(name, len(name)))
    name = quote.trade_id(detail.cancels).encode()
    set_id(tick.cancels, cursor(name, len(name)))
    tick.halted = NO_STATUS if detail.halted is None else HALTED if detail.halted else RESUMED
    tick.no_bid_ask, tick.delay_ms = bool(detail.no_bid_ask), detail.delay_ms
    tick.condition = 1 + conditions.CAUSES.index(detail.condition) if detail.condition else 0


cdef inline bint is_sound(const Tick* tick) noexcept:
    """Whether the tick's time and prices are in the range that the arithmetic relies on."""
    if not (0 <= tick.ts < NEVER and 0 <= tick.delay_ms) or (tick.bid == 0) != (tick.ask == 0):
        return False
    cdef int places = max(places_of(tick.bid), places_of(tick.ask))
    return scaled(tick.bid, places) <= scaled(tick.ask, places)


cdef int tick_from(Tick* tick, given) except -1:
    memset(tick, 0, sizeof(Tick))
    tick.ts, tick.order = given.ts, given.order
    tick.last = figure_from(given.last)
    tick.bid, tick.ask = figure_from(given.bid), figure_from(given.ask)
    if given.detail is not quote.NO_DETAIL:
        set_detail(tick, given.detail)
    if not is_sound(tick):
        raise ValueError(f"{given!r:.200} is not a checked tick")


cdef inline bint has_cancel_or_status(const Tick* tick) noexcept:
    return tick.no_bid_ask or tick.cancels[0] or tick.halted


cdef inline bint is_eligible(Tick* tick, const Rules* rules, passed_over) except -1:
    cdef int cause = tick.condition
    tick.condition = 0
    if not cause or (cause == EXTENDED_HOURS and rules.extended_hours):
        return True
    passed_over[conditions.CAUSES[cause - 1]] += 1
    tick.last = 0
    memset(tick.id, 0, ID_ROOM)
    return tick.bid != 0 or has_cancel_or_status(tick)


ctypedef fused Timed:
    Tick
    BidAsk

ctypedef fused Other:
    Tick
    BidAsk


cdef inline BidAsk bid_ask_of(const Tick* tick) noexcept:
    return BidAsk(tick.bid, tick.ask, tick.ts, tick.order, tick.delay_ms, tick.no_bid_ask, True)


cdef inline bint is_older(const Timed* tick, const Other* than) noexcept:
    return tick.ts < than.ts or (tick.ts == than.ts and tick.order < than.order)


cdef Py_ssize_t insert_tick(vector[Tick]& ticks, const Tick* new) except -2:
    """Insert in time order. Returns its place, or -1 if it is there with a higher order."""
    cdef Py_ssize_t place
    for place in range(<Py_ssize_t>ticks.size()):
        if ticks[place].ts == new.ts and not (
            strcmp(ticks[place].id, new.id) or strcmp(ticks[place].cancels, new.cancels)
        ):
            if is_older(new, &ticks[place]):
                return -1
            ticks.erase(ticks.begin() + place)
            break
    place = ticks.size()
    while place and is_older(new, &ticks[place - 1]):
        place -= 1
    ticks.insert(ticks.begin() + place, new[0])
    return place


cdef inline bint take_trade(vector[Tick]& trades, const Tick* tick) except -1:
    if trades.size() == 1 and not tick.id[0] and tick.ts > trades[0].ts:
        trades[0] = tick[0]
        return True
    cdef Py_ssize_t place = insert_tick(trades, tick), start = trades.size() - 1
    while start > 0 and trades.size() - start < KEPT_TRADES and trades[start].id[0]:
        start -= 1
    trades.erase(trades.begin(), trades.begin() + start)
    return place >= start


cdef int forget_cancel(SymbolQuotes* quotes) except -1:
    cdef size_t i, first_kept = 0
    cdef const Tick* oldest = &quotes.cancels[0]
    for i in range(quotes.trades.size()):
        if quotes.trades[i].ts <= oldest.ts and not strcmp(quotes.trades[i].id, oldest.cancels):
            first_kept = i + 1
    quotes.trades.erase(quotes.trades.begin(), quotes.trades.begin() + first_kept)
    quotes.cancels.erase(quotes.cancels.begin())


cdef inline bint take(SymbolQuotes* quotes, const Tick* tick) except -1:
    cdef bint kept = False
    cdef Py_ssize_t place
    cdef const BidAsk* bid_ask = &quotes.bid_ask
    if (tick.bid or tick.no_bid_ask) and not (bid_ask.present and is_older(tick, bid_ask)):
        quotes.bid_ask, kept = bid_ask_of(tick), True
    if tick.halted and (quotes.status.empty() or not is_older(tick, &quotes.status[0])):
        quotes.status.assign(1, tick[0])
        kept = True
    if tick.cancels[0]:
        place = insert_tick(quotes.cancels, tick)
        if quotes.cancels.size() > KEPT_CANCELS:
            forget_cancel(quotes)
            place -= 1
        return place >= 0 or kept
    return (tick.last != 0 and take_trade(quotes.trades, tick)) or kept


cdef inline const Tick* last_trade(
    SymbolQuotes* quotes, Figure* price, int64_t* updated_ts
) noexcept:
    cdef Py_ssize_t t, c
    cdef Tick* trade
    cdef Tick* cancel
    cdef const char* name
    for t in range(<Py_ssize_t>quotes.trades.size() - 1, -1, -1):
        trade = &quotes.trades[t]
        price[0], name = trade.last, trade.id
        for c in range(<Py_ssize_t>quotes.cancels.size()):
            cancel = &quotes.cancels[c]
            if price[0] and cancel.ts >= trade.ts and not strcmp(cancel.cancels, name):
                price[0], updated_ts[0] = cancel.last, max(updated_ts[0], cancel.ts)
                if cancel.id[0]:
                    name = cancel.id
        if price[0]:
            updated_ts[0] = max(updated_ts[0], trade.ts)
            return trade
    return NULL


cdef inline bint is_tight(u128 spread, u128 twice_mid, int places, unsigned bp) noexcept:
    cdef int finer = places - places_of(TIGHT_SPREAD)
    if spread <= (digits_of(TIGHT_SPREAD) * TENS[finer] if finer >= 0 else <u128>0):
        return True
    if twice_mid >> 96:
        return spread <= twice_mid // 20_000 * bp + twice_mid % 20_000 * bp // 20_000
    return spread * 20_000 <= twice_mid * bp


cdef inline Figure half(u128 digits, int places) noexcept:
    digits, places = digits * 5, places + 1
    while places and (digits % 10 if digits >> 64 else <u128>(<uint64_t>digits % 10)) == 0:
        digits, places = digits // 10, places - 1
    return digits << 5 | <unsigned>places


cdef inline void mark_state_of(SymbolQuotes* quotes, const Rules* rules, MarkState* f) noexcept:
    f[0] = MarkState(0, -1, -1, 0, 0, 0, 0, -1, 0)
    cdef const Tick* source = last_trade(quotes, &f.price, &f.updated_ts)
    cdef const BidAsk* bid_ask = &quotes.bid_ask
    cdef u128 low, high
    cdef int places
    if not quotes.status.empty() and quotes.status[0].halted == HALTED:
        f.halted = not source or source.ts < quotes.status[0].ts + SHORTEST_HALT_MS
    if not rules.trades_mark:
        source = NULL
        f.price, f.updated_ts = 0, -1
    if bid_ask.present and rules.midpoints_mark:
        f.updated_ts = max(f.updated_ts, bid_ask.ts)
    if source:
        f.mark_ts, f.delay_ms = source.ts, source.delay_ms
    if bid_ask.bid:
        places = max(places_of(bid_ask.bid), places_of(bid_ask.ask))
        low, high = scaled(bid_ask.bid, places), scaled(bid_ask.ask, places)
        if high >= low * STUB_RATIO:
            f.spread_fault = STUB_QUOTE
        else:
            f.bid, f.ask, f.bid_ask_ts = bid_ask.bid, bid_ask.ask, bid_ask.ts
            if rules.midpoints_mark and (not source or is_older(source, bid_ask)):
                if is_tight(high - low, high + low, places, rules.max_spread_bp):
                    f.price = half(high + low, places)
                    f.mark_ts, f.delay_ms = bid_ask.ts, bid_ask.delay_ms
                else:
                    f.spread_fault = WIDE_SPREAD
    if not quotes.status.empty():
        f.updated_ts = max(f.updated_ts, quotes.status[0].ts)
    if f.bid_ask_ts + rules.max_age < f.mark_ts:
        f.bid, f.ask, f.bid_ask_ts = 0, 0, -1


cdef int ticks_of(SymbolQuotes* quotes, size_t most_trades, vector[Tick]& ticks) except -1:
    cdef size_t i, first = 0
    cdef BidAsk other
    cdef Tick alone
    ticks.clear()
    if most_trades and quotes.cancels.empty() and quotes.trades.size() > most_trades:
        first = quotes.trades.size() - most_trades
    for i in range(first, quotes.trades.size()):
        put_once(ticks, &quotes.trades[i])
    for i in range(quotes.cancels.size()):
        put_once(ticks, &quotes.cancels[i])
    if not quotes.status.empty():
        put_once(ticks, &quotes.status[0])
    for i in range(ticks.size()):
        other = bid_ask_of(&ticks[i])
        if not memcmp(&other, &quotes.bid_ask, sizeof(BidAsk)):
            return 0
    if quotes.bid_ask.present:
        memset(&alone, 0, sizeof(Tick))
        alone.bid, alone.ask = quotes.bid_ask.bid, quotes.bid_ask.ask
        alone.ts, alone.order = quotes.bid_ask.ts, quotes.bid_ask.order
        alone.delay_ms, alone.no_bid_ask = quotes.bid_ask.delay_ms, quotes.bid_ask.no_bid_ask
        put_once(ticks, &alone)


cdef int put_once(vector[Tick]& ticks, const Tick* new) except -1:
    cdef size_t place = 0, i
    for i in range(ticks.size()):
        if not memcmp(&ticks[i], new, sizeof(Tick)):
            return 0
        place += not is_older(new, &ticks[i])
    ticks.insert(ticks.begin() + place, new[0])
