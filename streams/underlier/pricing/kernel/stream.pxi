# stream.py.

cdef enum:
    WAITING, LIVE, STALE, RETIRED

STATES = ("waiting", "live", "stale", "retired")


cdef struct Mark:
    Figures figures
    # Those that depend on it, in the order that they came.
    vector[int] streams
    Market market
    string symbol


cdef struct Leg:
    Figure weight
    int64_t quotes_from
    int mark
    string symbol


cdef struct Stream:
    Figure cash
    int64_t since, expires
    vector[Leg] legs
    # One more than its place among the changed streams.
    size_t noted
    int state
    bint owes_cash, indicative, unpriced, retired
    # Its weights or cash have too many digits for a Figure.
    bint too_long
    string root, middle


cdef bytes HEAD = b'{"schema":%d,"root":"' % record.SCHEMA
cdef const char* HEAD_TEXT = HEAD

ctypedef bint (*Test)(const Leg*, const Figures*, int64_t) noexcept


cdef bint is_waiting(const Leg* leg, const Figures* f, int64_t _) noexcept:
    return f.marked < leg.quotes_from


cdef bint is_wide(const Leg* leg, const Figures* f, int64_t _) noexcept:
    return f.marked < leg.quotes_from and f.flaw and f.seen >= leg.quotes_from


cdef bint is_halted(const Leg* leg, const Figures* f, int64_t _) noexcept:
    return f.halted


cdef bint is_stale(const Leg* leg, const Figures* f, int64_t fresh_from) noexcept:
    return f.marked >= leg.quotes_from and (f.halted or f.marked + f.delay_ms < fresh_from)


cdef int put_legs_that(
    Text out, Stream* s, Mark* marks, const char* name, Test test, int64_t fresh_from
) except -1:
    cdef bint first = True
    cdef size_t i
    for i in range(s.legs.size()):
        if test(&s.legs[i], &marks[s.legs[i].mark].figures, fresh_from):
            out.put_either(first, name, ',"')
            out.put_string(s.legs[i].symbol)
            out.put('"')
            first = False
    if not first:
        out.put("]")


cdef inline int put_sum(Text out, Sum* total) except -1:
    out.put('"')
    put_decimal(out, total.digits, total.places, True)
    out.put('"')


cdef bint put_price(
    Text out, Stream* s, Mark* marks, int64_t position, int64_t now, int64_t max_age
) except -1:
    """False, with nothing written, if a sum does not fit."""
    cdef Sum total = Sum(0, 0, s.too_long), bid = total, ask = total
    cdef int64_t ts = s.since, delay_ms = 0
    cdef bint priced = not s.unpriced, two_sided = not s.legs.empty(), any_stale = False
    cdef size_t i
    cdef Leg* leg
    cdef Figures* f
    for i in range(s.legs.size()):
        leg = &s.legs[i]
        f = &marks[leg.mark].figures
        if f.seen >= leg.quotes_from:
            ts = max(ts, f.seen)
        priced &= f.marked >= leg.quotes_from
        two_sided &= f.booked >= leg.quotes_from
        delay_ms = max(delay_ms, f.delay_ms)
        add_product(&total, leg.weight, f.price)
        add_product(&bid, leg.weight, f.bid)
        add_product(&ask, leg.weight, f.ask)
    cdef Sum cash = Sum(digits_of(s.cash), places_of(s.cash), False)
    add(&total, cash, s.owes_cash)
    add(&bid, cash, s.owes_cash)
    add(&ask, cash, s.owes_cash)
    if priced and (total.lost or (two_sided and (bid.lost or ask.lost))):
        return False

    cdef int64_t fresh_from = max(now, ts) - max_age
    s.expires = NEVER
    for i in range(s.legs.size()):
        leg = &s.legs[i]
        f = &marks[leg.mark].figures
        if is_stale(leg, f, fresh_from):
            any_stale = True
        elif f.marked >= leg.quotes_from:
            s.expires = min(s.expires, f.marked + f.delay_ms + max_age)
    s.state = (STALE if any_stale else LIVE) if priced else RETIRED if s.retired else WAITING

    out.put(HEAD_TEXT)
    out.put_string(s.root)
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
    if s.state == LIVE:
        out.put(',"state":"live"')
    elif s.state == STALE:
        out.put(',"state":"stale"')
        put_legs_that(out, s, marks, ',"stale":["', is_stale, fresh_from)
        put_legs_that(out, s, marks, ',"halted":["', is_halted, 0)
    else:
        out.put_either(s.retired, ',"state":"retired"', ',"state":"waiting"')
    if priced and delay_ms:
        out.put(',"delay_ms":')
        out.put_whole(delay_ms)
    out.put(",")
    out.put_string(s.middle)
    out.put(',"seq":')
    out.put_whole(position)
    put_marks(out, s, marks)
    if not priced:
        put_legs_that(out, s, marks, ',"stale":["', is_stale, fresh_from)
        put_legs_that(out, s, marks, ',"halted":["', is_halted, 0)
        put_legs_that(out, s, marks, ',"waiting":["', is_waiting, 0)
        put_legs_that(out, s, marks, ',"wide":["', is_wide, 0)
    out.put("}")
    return True


cdef inline int put_marks(Text out, Stream* s, Mark* marks) except -1:
    cdef bint first = True
    cdef size_t i
    cdef Figures* f
    out.put(',"legs":{')
    for i in range(s.legs.size()):
        f = &marks[s.legs[i].mark].figures
        if f.marked >= s.legs[i].quotes_from:
            out.put_either(first, '"', ',"')
            out.put_string(s.legs[i].symbol)
            out.put('":')
            put_figure(out, f.price)
            first = False
    out.put("}")
