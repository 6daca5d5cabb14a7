# Kafka's records, and quotes in their usual shapes. Whatever is refused here goes to `read_tick`.

cdef int64_t MIN_TS = quote.MIN_TS, MAX_TS = quote.MAX_TS, MAX_DELAY_MS = quote.MAX_DELAY_MS
cdef Py_ssize_t MAX_SYMBOL = quote.MAX_SYMBOL, MAX_QUOTE_BYTES = quote.MAX_QUOTE_BYTES

# A bit for each cause, by tape letter and by Massive's id. The last is the letter B.
cdef unsigned BY_LETTER[128]
cdef unsigned BY_ID[128]
cdef unsigned LETTER_B = 1 << 30, UNLESS_NASDAQ = cause_bit("B")


cdef unsigned cause_bit(code) except? 0:
    cause = conditions.cause_of([code])
    return 1 << conditions.CAUSES.index(cause) if cause else 0


for _code in range(128):
    BY_LETTER[_code], BY_ID[_code] = cause_bit(chr(_code)), cause_bit(_code)
BY_LETTER[ord("B")] = LETTER_B


cdef inline int64_t read_varint(Cursor* c) except? -1:
    cdef uint64_t number = 0
    cdef int shift = 0
    cdef unsigned char byte
    while c.at < c.end and shift < 64:
        byte = c.at[0]
        c.at += 1
        number |= <uint64_t>(byte & 127) << shift
        if byte < 128:
            return <int64_t>(number >> 1) ^ -<int64_t>(number & 1)
        shift += 7
    raise ValueError("a record batch is corrupt")


cdef inline int read_bytes(Cursor* c, Cursor* inside) except -1:
    """A length, and that many bytes. Returns whether they are there, and not null."""
    cdef int64_t size = read_varint(c)
    if not -1 <= size <= c.end - c.at:
        raise ValueError("a record batch is corrupt")
    inside[0] = cursor(c.at, max(size, 0))
    c.at = inside.end
    return size >= 0


cdef inline bint read_price(Cursor* c, Figure* figure) noexcept:
    figure[0] = 0
    if skip(c, "null"):
        return True
    cdef bint quoted = skip(c, '"')
    figure[0] = read_figure(c)
    return figure[0] != 0 and (not quoted or skip(c, '"'))


cdef inline bint read_id(Cursor* c, char* name) noexcept:
    cdef Cursor text = c[0]
    cdef int64_t number
    if read_whole(c, &number):
        text.end = c.at
    elif c.at != text.at or not read_string(c, &text):
        return False
    return set_id(name, text)


cdef inline bint read_conditions(Cursor* c, unsigned* causes) noexcept:
    cdef Cursor letter
    cdef int64_t number
    causes[0] = 0
    if not skip_spaced(c, "["):
        return False
    if skip(c, "]"):
        return True
    while True:
        if c.at < c.end and c.at[0] == c'"':
            if not read_string(c, &letter) or letter.end - letter.at != 1:
                return False
            causes[0] |= BY_LETTER[<int>letter.at[0]]
        elif read_whole(c, &number) and number < 128:
            causes[0] |= BY_ID[number]
        else:
            return False
        if not skip_spaced(c, ","):
            return skip(c, "]")


cdef inline bint skip_value(Cursor* c) noexcept:
    """A short string or number, of a field that means nothing to us."""
    cdef Cursor text
    cdef int64_t number
    cdef u128 digits = 0
    if c.at < c.end and c.at[0] == c'"':
        return read_string(c, &text)
    return read_whole(c, &number) and (not skip(c, ".") or 0 < read_digits(c, &digits) <= 18)


cdef bint read_quote(Cursor c, Cursor* symbol, Tick* tick) noexcept:
    """Read a quote's JSON into `tick`, which comes with only the record's time and order."""
    cdef Cursor name, tape = Cursor(NULL, NULL)
    cdef unsigned causes = 0
    cdef int64_t delay_ms = 0
    cdef bint good
    symbol[0] = Cursor(NULL, NULL)
    if not 6 < c.end - c.at <= MAX_QUOTE_BYTES:
        return False
    if c.at[0] == 0 and c.at[1] == 0 and c.at[2] != <char>0xFE and not memcmp(c.at + 5, '{"', 2):
        c.at += 5  # Schema Registry's frame
    if not skip_spaced(&c, "{"):
        return False
    while True:
        if skip_name(&c, '"symbol"'):
            good = read_string(&c, symbol)
        elif skip_name(&c, '"ts"'):
            good = read_whole(&c, &tick.ts)
        elif skip_name(&c, '"last"'):
            good = read_price(&c, &tick.last)
        elif skip_name(&c, '"bid"'):
            good = read_price(&c, &tick.bid)
        elif skip_name(&c, '"ask"'):
            good = read_price(&c, &tick.ask)
        elif skip_name(&c, '"id"'):
            good = read_id(&c, tick.id)
        elif skip_name(&c, '"conditions"'):
            good = read_conditions(&c, &causes)
        elif skip_name(&c, '"tape"'):
            good = read_tape(&c, &tape)
        elif skip_name(&c, '"delay_ms"'):
            good = read_whole(&c, &delay_ms) and delay_ms <= MAX_DELAY_MS
        elif skip_name(&c, '"schema"'):
            good = skip(&c, "1")
        else:
            good = read_string(&c, &name) and skip_spaced(&c, ":")
            good = good and not equals(name, "cancels") and skip_value(&c)
        if not good:
            return False
        if not skip_spaced(&c, ","):
            break
    if not skip_spaced(&c, "}") or c.at != c.end:
        return False
    tick.delay_ms = <int32_t>delay_ms
    return finish_quote(symbol[0], tick, causes, tape)


cdef inline bint finish_quote(Cursor symbol, Tick* tick, unsigned causes, Cursor tape) noexcept:
    """Set the trade's condition. Returns whether all that was read makes a good quote."""
    cdef Py_ssize_t size = symbol.end - symbol.at
    if not 0 < size <= MAX_SYMBOL or symbol.at[0] == c" " or symbol.at[size - 1] == c" ":
        return False
    if not tick.last:
        memset(tick.id, 0, ID_ROOM)
    elif causes:
        if causes & LETTER_B and not (equals(tape, "C") or equals(tape, "O") or equals(tape, "3")):
            causes |= UNLESS_NASDAQ
        tick.condition = lowest_bit(causes & ~LETTER_B)
    return (tick.last != 0 or tick.bid != 0) and MIN_TS <= tick.ts < MAX_TS and is_sound(tick)


cdef inline bint read_tape(Cursor* c, Cursor* tape) noexcept:
    cdef int64_t number
    if c.at < c.end and c.at[0] == c'"':
        return read_string(c, tape)
    tape.at = c.at
    cdef bint good = read_whole(c, &number)
    tape.end = c.at
    return good
