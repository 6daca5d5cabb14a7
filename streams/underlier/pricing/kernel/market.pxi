# market.py and marks.py.

cdef enum:
    ID_ROOM = 24
    # Tick.halted: None, False and True.
    UNSAID = 0
    RESUMED = 1
    HALTED = 2
    STUB_QUOTE = 1
    WIDE_BOOK = 2

assert quote.MAX_ID < ID_ROOM
cdef size_t KEPT_TRADES = market.KEPT_TRADES, KEPT_CANCELS = market.KEPT_CANCELS
cdef int64_t SHORTEST_HALT_MS = marks.SHORTEST_HALT_MS
cdef unsigned STUB_RATIO = marks.STUB_RATIO
cdef Figure TIGHT_SPREAD = figure_from(str(marks.TIGHT_SPREAD))
cdef int EXTENDED_HOURS = 1 + conditions.CAUSES.index(conditions.EXTENDED_HOURS)
FLAWS = ("", "stub-quote", "wide-book")


# These have no padding, so that two can be compared as bytes.
cdef struct Tick:
    Figure last, bid, ask
    int64_t ts, order
    # The symbol's, or -1 for a tick that is passed over.
    int32_t number
    int32_t delay_ms
    int16_t halted, no_book
    # One more than an index in conditions.CAUSES.
    int32_t condition
    char id[ID_ROOM]
    char cancels[ID_ROOM]


cdef struct Book:
    Figure bid, ask
    int64_t ts, order, delay_ms
    int32_t no_book, known


cdef struct Market:
    Book book
    # Each oldest first. `status` holds one at most.
    vector[Tick] trades, cancels, status


cdef struct Figures:
    Figure price
    int64_t seen, marked, delay_ms, halted
    Figure bid, ask
    int64_t booked, flaw


cdef struct Rules:
    bint trades_mark, books_mark, extended_hours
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
    tick.halted = UNSAID if detail.halted is None else HALTED if detail.halted else RESUMED
    tick.no_book, tick.delay_ms = bool(detail.no_book), detail.delay_ms
    tick.condition = 1 + conditions.CAUSES.index(detail.condition) if detail.condition else 0


cdef inline bint is_sound(const Tick* tick) noexcept:
    """What the arithmetic below relies on."""
    if not (0 <= tick.ts < NEVER and 0 <= tick.delay_ms) or (tick.bid == 0) != (tick.ask == 0):
        return False
    cdef int places = max(places_of(tick.bid), places_of(tick.ask))
    return scaled(tick.bid, places) <= scaled(tick.ask, places)


cdef int tick_from(Tick* tick, given) except -1:
    memset(tick, 0, sizeof(Tick))
    tick.ts, tick.order = given[1], given[5]
    tick.last = figure_from(given[2])
    tick.bid, tick.ask = figure_from(given[3]), figure_from(given[4])
    if len(given) > 6:
        set_detail(tick, given[6])
    if not is_sound(tick):
        raise ValueError(f"{given!r:.200} is not a checked tick")


cdef inline bint says_more(const Tick* tick) noexcept:
    return tick.no_book or tick.cancels[0] or tick.halted


cdef inline bint is_eligible(Tick* tick, const Rules* rules, passed_over) except -1:
    cdef int cause = tick.condition
    tick.condition = 0
    if not cause or (cause == EXTENDED_HOURS and rules.extended_hours):
        return True
    passed_over[conditions.CAUSES[cause - 1]] += 1
    tick.last = 0
    memset(tick.id, 0, ID_ROOM)
    return tick.bid != 0 or says_more(tick)


ctypedef fused Timed:
    Tick
    Book

ctypedef fused Other:
    Tick
    Book


cdef inline Book book_of(const Tick* tick) noexcept:
    return Book(tick.bid, tick.ask, tick.ts, tick.order, tick.delay_ms, tick.no_book, True)


cdef inline bint is_older(const Timed* tick, const Other* than) noexcept:
    return tick.ts < than.ts or (tick.ts == than.ts and tick.order < than.order)


cdef Py_ssize_t put_among(vector[Tick]& ticks, const Tick* new) except -2:
    """Its place, or -1 if it is there already with a higher order."""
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
    cdef Py_ssize_t place = put_among(trades, tick), start = trades.size() - 1
    while start > 0 and trades.size() - start < KEPT_TRADES and trades[start].id[0]:
        start -= 1
    trades.erase(trades.begin(), trades.begin() + start)
    return place >= start


cdef int forget_cancel(Market* m) except -1:
    cdef size_t i, first_kept = 0
    for i in range(m.trades.size()):
        if m.trades[i].ts <= m.cancels[0].ts and not strcmp(m.trades[i].id, m.cancels[0].cancels):
            first_kept = i + 1
    m.trades.erase(m.trades.begin(), m.trades.begin() + first_kept)
    m.cancels.erase(m.cancels.begin())


cdef inline bint take(Market* m, const Tick* tick) except -1:
    cdef bint kept = False
    cdef Py_ssize_t place
    if (tick.bid or tick.no_book) and not (m.book.known and is_older(tick, &m.book)):
        m.book, kept = book_of(tick), True
    if tick.halted and (m.status.empty() or not is_older(tick, &m.status[0])):
        m.status.assign(1, tick[0])
        kept = True
    if tick.cancels[0]:
        place = put_among(m.cancels, tick)
        if m.cancels.size() > KEPT_CANCELS:
            forget_cancel(m)
            place -= 1
        return place >= 0 or kept
    return (tick.last != 0 and take_trade(m.trades, tick)) or kept


cdef inline const Tick* last_trade(Market* m, Figure* price, int64_t* seen) noexcept:
    cdef Py_ssize_t t, c
    cdef Tick* trade
    cdef Tick* cancel
    cdef const char* name
    for t in range(<Py_ssize_t>m.trades.size() - 1, -1, -1):
        trade = &m.trades[t]
        price[0], name = trade.last, trade.id
        for c in range(<Py_ssize_t>m.cancels.size()):
            cancel = &m.cancels[c]
            if price[0] and cancel.ts >= trade.ts and not strcmp(cancel.cancels, name):
                price[0], seen[0] = cancel.last, max(seen[0], cancel.ts)
                if cancel.id[0]:
                    name = cancel.id
        if price[0]:
            seen[0] = max(seen[0], trade.ts)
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


cdef inline void figures_of(Market* m, const Rules* rules, Figures* f) noexcept:
    f[0] = Figures(0, -1, -1, 0, 0, 0, 0, -1, 0)
    cdef const Tick* marking = last_trade(m, &f.price, &f.seen)
    cdef const Book* book = &m.book
    cdef u128 low, high
    cdef int places
    if not m.status.empty() and m.status[0].halted == HALTED:
        f.halted = not marking or marking.ts < m.status[0].ts + SHORTEST_HALT_MS
    if not rules.trades_mark:
        marking = NULL
        f.price, f.seen = 0, -1
    if book.known and rules.books_mark:
        f.seen = max(f.seen, book.ts)
    if marking:
        f.marked, f.delay_ms = marking.ts, marking.delay_ms
    if book.bid:
        places = max(places_of(book.bid), places_of(book.ask))
        low, high = scaled(book.bid, places), scaled(book.ask, places)
        if high >= low * STUB_RATIO:
            f.flaw = STUB_QUOTE
        else:
            f.bid, f.ask, f.booked = book.bid, book.ask, book.ts
            if rules.books_mark and (not marking or is_older(marking, book)):
                if is_tight(high - low, high + low, places, rules.max_spread_bp):
                    f.price = half(high + low, places)
                    f.marked, f.delay_ms = book.ts, book.delay_ms
                else:
                    f.flaw = WIDE_BOOK
    if not m.status.empty():
        f.seen = max(f.seen, m.status[0].ts)
    if f.booked + rules.max_age < f.marked:
        f.bid, f.ask, f.booked = 0, 0, -1


cdef int ticks_of(Market* m, size_t most_trades, vector[Tick]& ticks) except -1:
    cdef size_t i, first = 0
    cdef Book other
    cdef Tick alone
    ticks.clear()
    if most_trades and m.cancels.empty() and m.trades.size() > most_trades:
        first = m.trades.size() - most_trades
    for i in range(first, m.trades.size()):
        put_once(ticks, &m.trades[i])
    for i in range(m.cancels.size()):
        put_once(ticks, &m.cancels[i])
    if not m.status.empty():
        put_once(ticks, &m.status[0])
    for i in range(ticks.size()):
        other = book_of(&ticks[i])
        if not memcmp(&other, &m.book, sizeof(Book)):
            return 0
    if m.book.known:
        memset(&alone, 0, sizeof(Tick))
        alone.bid, alone.ask, alone.ts, alone.order = m.book.bid, m.book.ask, m.book.ts, m.book.order
        alone.delay_ms, alone.no_book = m.book.delay_ms, m.book.no_book
        put_once(ticks, &alone)


cdef int put_once(vector[Tick]& ticks, const Tick* new) except -1:
    cdef size_t place = 0, i
    for i in range(ticks.size()):
        if not memcmp(&ticks[i], new, sizeof(Tick)):
            return 0
        place += not is_older(new, &ticks[i])
    ticks.insert(ticks.begin() + place, new[0])
