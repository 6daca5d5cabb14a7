# packing.py: ticks as the JSON of routed batches and checkpoints.

cdef size_t MOST_TICKS = packing.MOST_TICKS
cdef bytes OPENING = b'{"schema":%d,"ticks":[' % record.SCHEMA


cdef struct Row:
    int64_t ts, order
    # In a Text: the tick's six values, and then those of its Detail, if it has one.
    size_t start, middle, end


cdef bint comes_first(const Row& row, const Row& other) noexcept:
    return row.ts < other.ts or (row.ts == other.ts and row.order < other.order)


cdef int put_row(Text out, const string& symbol, const Tick* tick, Row* row) except -1:
    """Write a tick's JSON, and note in `row` where it lies. `symbol` is JSON already."""
    row.ts, row.order, row.start = tick.ts, tick.order, out.size
    cdef bint detailed = has_cancel_or_status(tick) or tick.id[0] or tick.delay_ms
    cdef bint hidden = detailed and (tick.cancels[0] or not (tick.last or tick.bid))
    out.put("[")
    out.put_string(symbol)
    out.put(",")
    out.put_whole(-tick.ts if hidden else tick.ts)
    out.put(",")
    put_figure(out, tick.last)
    out.put(",")
    put_figure(out, tick.bid)
    out.put(",")
    put_figure(out, tick.ask)
    out.put(",")
    out.put_whole(tick.order)
    out.put("]")
    row.middle = out.size
    if detailed:
        out.put(',"')
        out.put(tick.id)
        out.put('","')
        out.put(tick.cancels)
        if tick.halted == NO_STATUS:
            out.put('",null,')
        else:
            out.put_either(tick.halted == HALTED, '",true,', '",false,')
        out.put_either(tick.no_bid_ask, "true,", "false,")
        out.put_whole(tick.delay_ms)
        out.put("]")
    row.end = out.size


cdef bytes dumped(Text text, const Row* rows, size_t count):
    cdef Text out = Text()
    cdef size_t i
    cdef bint detailed = False
    out.grow(count * 64)
    out.put(OPENING)
    for i in range(count):
        if i:
            out.put(",")
        out.add(text.data + rows[i].start, rows[i].middle - rows[i].start)
    for i in range(count):
        if rows[i].end > rows[i].middle:
            out.put_either(detailed, ",[", '],"details":[[')
            out.put_whole(i)
            out.add(text.data + rows[i].middle, rows[i].end - rows[i].middle)
            detailed = True
    out.put("]}")
    return out.taken()


@cython.final
cdef class CheckpointWriter:
    """Writes the ticks of many symbols as a checkpoint's JSON."""

    cdef Text text
    cdef vector[Row] rows
    cdef vector[Tick] ticks

    def __cinit__(self):
        self.text = Text()

    cdef int add(self, const string& symbol, SymbolQuotes* quotes, size_t most_trades) except -1:
        cdef size_t i
        ticks_of(quotes, most_trades, self.ticks)
        for i in range(self.ticks.size()):
            self.rows.resize(self.rows.size() + 1)
            put_row(self.text, symbol, &self.ticks[i], &self.rows.back())

    cdef bytes taken(self):
        return dumped(self.text, self.rows.data(), self.rows.size())


cdef bint read_row(Cursor* c, Cursor* symbol, Tick* tick) noexcept:
    """Read a tick's six values. A hidden one keeps its time below zero until `read_row_detail`."""
    memset(tick, 0, sizeof(Tick))
    if not (skip(c, "[") and read_string(c, symbol) and skip(c, ",")):
        return False
    cdef bint hidden = skip(c, "-")
    if not (read_whole(c, &tick.ts) and skip(c, ",") and read_text_price(c, &tick.last)):
        return False
    if hidden:
        tick.ts = -tick.ts
    return (
        read_text_price(c, &tick.bid)
        and read_text_price(c, &tick.ask)
        and read_whole(c, &tick.order)
        and skip(c, "]")
    )


cdef inline bint read_text_price(Cursor* c, Figure* figure) noexcept:
    if skip(c, '"'):
        figure[0] = read_figure(c)
        return figure[0] != 0 and skip(c, '",')
    return skip(c, "null,")


cdef bint read_row_detail(Cursor* c, vector[Tick]& ticks) noexcept:
    cdef int64_t index, delay_ms
    cdef Cursor name, cancels
    if not (skip(c, "[") and read_whole(c, &index) and <size_t>index < ticks.size()):
        return False
    cdef Tick* tick = &ticks[index]
    if not (skip(c, ",") and read_string(c, &name) and skip(c, ",") and read_string(c, &cancels)):
        return False
    if skip(c, ",null,"):
        tick.halted = NO_STATUS
    elif skip(c, ",true,"):
        tick.halted = HALTED
    elif skip(c, ",false,"):
        tick.halted = RESUMED
    else:
        return False
    tick.no_bid_ask = skip(c, "true,")
    if not ((tick.no_bid_ask or skip(c, "false,")) and read_whole(c, &delay_ms) and skip(c, "]")):
        return False
    tick.ts, tick.delay_ms = max(tick.ts, -tick.ts), <int32_t>delay_ms
    return delay_ms <= MAX_DELAY_MS and set_id(tick.id, name) and set_id(tick.cancels, cancels)
