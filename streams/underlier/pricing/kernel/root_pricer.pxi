# root_pricer.py: the JSON of one root's price.

cdef enum:
    WAITING, LIVE, STALE, RETIRED

STATES = ("waiting", "live", "stale", "retired")


cdef struct Mark:
    MarkState state
    # The roots that have it as a leg, in the order that they came.
    vector[int] root_pricers
    SymbolQuotes quotes
    string symbol


cdef struct Leg:
    Figure weight
    int64_t quotes_from
    int mark
    string symbol


cdef struct RootPricer:
    Figure cash
    int64_t since, expires
    vector[Leg] legs
    # One more than its place in the queue of roots that are due a price; zero if it is not.
    size_t queued
    int state
    bint owes_cash, indicative, unpriced, retired
    # Its weights or cash have too many digits for a Figure.
    bint too_long
    string root, json_terms


cdef bytes HEAD = b'{"schema":%d,"root":"' % record.SCHEMA
cdef const char* HEAD_TEXT = HEAD

ctypedef bint (*Test)(const Leg*, const MarkState*, int64_t) noexcept


cdef bint is_waiting(const Leg* leg, const MarkState* f, int64_t _) noexcept:
    return f.mark_ts < leg.quotes_from


cdef bint is_wide(const Leg* leg, const MarkState* f, int64_t _) noexcept:
    return f.mark_ts < leg.quotes_from and f.spread_fault and f.updated_ts >= leg.quotes_from


cdef bint is_halted(const Leg* leg, const MarkState* f, int64_t _) noexcept:
    return f.halted


cdef bint is_stale(const Leg* leg, const MarkState* f, int64_t fresh_from) noexcept:
    return f.mark_ts >= leg.quotes_from and (f.halted or f.mark_ts + f.delay_ms < fresh_from)


cdef int put_legs_that(
    Text out, RootPricer* pricer, Mark* marks, const char* name, Test test, int64_t fresh_from
) except -1:
    cdef bint first = True
    cdef size_t i
    for i in range(pricer.legs.size()):
        if test(&pricer.legs[i], &marks[pricer.legs[i].mark].state, fresh_from):
            out.put_either(first, name, ',"')
            out.put_string(pricer.legs[i].symbol)
            out.put('"')
            first = False
    if not first:
        out.put("]")


cdef inline int put_sum(Text out, Sum* total) except -1:
    out.put('"')
    put_decimal(out, total.digits, total.places, True)
    out.put('"')


cdef bint put_price(
    Text out, RootPricer* pricer, Mark* marks, int64_t position, int64_t now, int64_t max_age
) except -1:
    """Write the root's price. False, with nothing written, if a sum does not fit."""
    cdef Sum total = Sum(0, 0, pricer.too_long), bid = total, ask = total
    cdef int64_t ts = pricer.since, delay_ms = 0
    cdef bint priced = not pricer.unpriced, two_sided = not pricer.legs.empty(), any_stale = False
    cdef size_t i
    cdef Leg* leg
    cdef MarkState* f
    for i in range(pricer.legs.size()):
        leg = &pricer.legs[i]
        f = &marks[leg.mark].state
        if f.updated_ts >= leg.quotes_from:
            ts = max(ts, f.updated_ts)
        priced &= f.mark_ts >= leg.quotes_from
        two_sided &= f.bid_ask_ts >= leg.quotes_from
        delay_ms = max(delay_ms, f.delay_ms)
        add_product(&total, leg.weight, f.price)
        add_product(&bid, leg.weight, f.bid)
        add_product(&ask, leg.weight, f.ask)
    cdef Sum cash = Sum(digits_of(pricer.cash), places_of(pricer.cash), False)
    add(&total, cash, pricer.owes_cash)
    add(&bid, cash, pricer.owes_cash)
    add(&ask, cash, pricer.owes_cash)
    if priced and (total.out_of_range or (two_sided and (bid.out_of_range or ask.out_of_range))):
        return False

    cdef int64_t fresh_from = max(now, ts) - max_age
    pricer.expires = NEVER
    for i in range(pricer.legs.size()):
        leg = &pricer.legs[i]
        f = &marks[leg.mark].state
        if is_stale(leg, f, fresh_from):
            any_stale = True
        elif f.mark_ts >= leg.quotes_from:
            pricer.expires = min(pricer.expires, f.mark_ts + f.delay_ms + max_age)
    if priced:
        pricer.state = STALE if any_stale else LIVE
    else:
        pricer.state = RETIRED if pricer.retired else WAITING

    out.put(HEAD_TEXT)
    out.put_string(pricer.root)
    out.put('","ts":')
    out.put_whole(ts)
    out.put(',"price":')
    if priced:
        put_sum(out, &total)
    else:
        out.put("null")
    if priced and two_sided:
        out.put(',"bid":')
        put_sum(out, &bid)
        out.put(',"ask":')
        put_sum(out, &ask)
    else:
        out.put(',"bid":null,"ask":null')
    if pricer.state == LIVE:
        out.put(',"state":"live"')
    elif pricer.state == STALE:
        out.put(',"state":"stale"')
        put_legs_that(out, pricer, marks, ',"stale":["', is_stale, fresh_from)
        put_legs_that(out, pricer, marks, ',"halted":["', is_halted, 0)
    else:
        out.put_either(pricer.retired, ',"state":"retired"', ',"state":"waiting"')
    if priced and delay_ms:
        out.put(',"delay_ms":')
        out.put_whole(delay_ms)
    out.put(",")
    out.put_string(pricer.json_terms)
    out.put(',"seq":')
    out.put_whole(position)
    put_marks(out, pricer, marks)
    if not priced:
        put_legs_that(out, pricer, marks, ',"stale":["', is_stale, fresh_from)
        put_legs_that(out, pricer, marks, ',"halted":["', is_halted, 0)
        put_legs_that(out, pricer, marks, ',"waiting":["', is_waiting, 0)
        put_legs_that(out, pricer, marks, ',"wide":["', is_wide, 0)
    out.put("}")
    return True


cdef inline int put_marks(Text out, RootPricer* pricer, Mark* marks) except -1:
    cdef bint first = True
    cdef size_t i
    cdef MarkState* f
    out.put(',"legs":{')
    for i in range(pricer.legs.size()):
        f = &marks[pricer.legs[i].mark].state
        if f.mark_ts >= pricer.legs[i].quotes_from:
            out.put_either(first, '"', ',"')
            out.put_string(pricer.legs[i].symbol)
            out.put('":')
            put_figure(out, f.price)
            first = False
    out.put("}")
