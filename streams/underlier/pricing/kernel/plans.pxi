# plans.py: a plan, and the values that its steps read. Whatever is refused goes to the decoder.

# plans.Kind
cdef enum:
    UNPLANNED, JSON, AVRO_NULL, AVRO_BOOLEAN, AVRO_LONG, AVRO_FLOAT, AVRO_DOUBLE, AVRO_STRING
    AVRO_BYTES, AVRO_FIXED, AVRO_ENUM, AVRO_ARRAY, AVRO_MAP, AVRO_UNION, AVRO_RECORD

# None, then plans.KERNEL_FIELDS, then any other.
cdef enum:
    NO_FIELD, SYMBOL, TS, LAST, BID, ASK, TRADE_ID, CONDITIONS, TAPE, OTHER_FIELD


cdef struct Step:
    int kind, field, places
    int64_t size
    # Its own steps stand together, this far after it.
    size_t first, count
    string name


# What the steps have found so far.
cdef struct Found:
    Tick* tick
    Cursor symbol, tape
    unsigned causes
    bint has_ts


@cython.final
cdef class Plan:
    # Empty for our own quote's JSON.
    cdef vector[Step] steps
    cdef bint needs_ts, symbol_in_key
    cdef bytes symbol_header

    def __cinit__(self, plan):
        self.needs_ts, self.symbol_in_key = plan.needs_ts, plan.symbol_in_key
        self.symbol_header = plan.symbol_header.encode() if plan.symbol_header else None
        cdef Step* step
        queue = [plan.root] if plan.root else []
        for index, given in enumerate(queue):
            is_price = given.field in ("last", "bid", "ask")
            if not (0 if is_price else -3) <= given.places <= 24 or given.size < 0:
                raise ValueError(f"{given!r:.200} is out of range")
            self.steps.resize(index + 1)
            step = &self.steps.back()
            step.kind, step.size, step.places = given.kind, given.size, given.places
            step.field = OTHER_FIELD if given.field else NO_FIELD
            if given.field in plans.KERNEL_FIELDS:
                step.field = SYMBOL + plans.KERNEL_FIELDS.index(given.field)
            step.first, step.count = len(queue) - index, len(given.steps)
            step.name = given.name.encode(errors="replace")
            queue += given.steps

    cdef bint read(
        self, Cursor c, Cursor key, Cursor headers, Cursor* symbol, Tick* tick
    ) except -1:
        """As `read_quote`. `c` is the value, without a registry's frame."""
        if self.steps.empty():
            return read_quote(c, symbol, tick)
        cdef Found found = Found(tick, Cursor(NULL, NULL), Cursor(NULL, NULL), 0, False)
        if c.end - c.at > MAX_QUOTE_BYTES:
            return False
        if self.steps[0].kind == JSON:
            if not read_json(&c, self.steps.data(), &found):
                return False
        elif not read_avro(&c, self.steps.data(), &found):
            return False
        if self.symbol_in_key:
            found.symbol = key
            if key.at < key.end and key.at[0] == c"{":
                return False
        elif self.symbol_header is not None:
            found.symbol = last_header(headers, self.symbol_header)
        symbol[0] = found.symbol
        if c.at != c.end or (self.needs_ts and not found.has_ts) or not is_plain(found.symbol):
            return False
        return finish_quote(found.symbol, tick, found.causes, found.tape)


cdef inline int64_t read_frame(Cursor* c) noexcept:
    """The schema's id in a registry's frame, or -1 if there is no frame."""
    cdef int64_t schema_id = 0
    cdef int i
    if c.end - c.at <= 5 or c.at[0]:
        return -1
    for i in range(1, 5):
        schema_id = schema_id << 8 | <unsigned char>c.at[i]
    c.at += 5
    return schema_id


cdef Cursor last_header(Cursor c, bytes wanted) except *:
    cdef Cursor name, value, last = Cursor(NULL, NULL)
    cdef Py_ssize_t size = len(wanted)
    cdef int64_t left = read_varint(&c)
    while left > 0:
        left -= 1
        read_bytes(&c, &name)
        read_bytes(&c, &value)
        if name.end - name.at == size and not memcmp(name.at, <const char*>wanted, size):
            last = value
    return last


cdef list all_headers(Cursor c):
    cdef Cursor name, value
    cdef int64_t left = read_varint(&c)
    headers = []
    while left > 0:
        left -= 1
        read_bytes(&c, &name)
        given = copy_of(value) if read_bytes(&c, &value) else None
        headers.append((copy_of(name).decode(errors="replace"), given))
    return headers


cdef inline bytes copy_of(Cursor text):
    return text.at[:text.end - text.at]


cdef inline bint is_plain(Cursor text) noexcept:
    """Whether it is printable ASCII that JSON need not escape."""
    while text.at < text.end:
        if not c" " <= text.at[0] <= c"~" or text.at[0] == c'"' or text.at[0] == c"\\":
            return False
        text.at += 1
    return True


cdef inline bint set_price(Found* found, int field, u128 digits, int places) noexcept:
    """A zero is no price."""
    if not LAST <= field <= ASK or not 0 <= places <= 24 or digits >= TENS[12 + places]:
        return False
    cdef Figure figure = (digits << 5 | <unsigned>places) if digits else <Figure>0
    if field == LAST:
        found.tick.last = figure
    elif field == BID:
        found.tick.bid = figure
    else:
        found.tick.ask = figure
    return True


cdef inline bint read_price_digits(Cursor* c, const Step* step, Found* found) noexcept:
    cdef u128 digits = 0
    cdef Py_ssize_t places = read_decimal(c, &digits)
    return places >= 0 and set_price(found, step.field, digits, places + step.places)


cdef inline Py_ssize_t read_decimal(Cursor* c, u128* digits) noexcept:
    """A JSON number with no sign or exponent. Returns its places, or -1."""
    cdef const char* start = c.at
    cdef Py_ssize_t places = 0, whole = read_digits(c, digits)
    if not whole or (whole > 1 and start[0] == c"0"):
        return -1
    if skip(c, "."):
        places = read_digits(c, digits)
        if not places:
            return -1
    return places if whole + places <= 30 else -1


cdef inline bint set_time(Found* found, u128 digits, int places) noexcept:
    if digits >> 64 or not -3 <= places <= 18:
        return False
    if places > 0:
        digits = <uint64_t>digits // <uint64_t>TENS[places]
    else:
        digits *= TENS[-places]
    found.tick.ts, found.has_ts = <int64_t>digits, True
    return digits < <u128>MAX_TS


cdef inline int two_digits(const char* at) noexcept:
    """Their number, or one too high for any part of a time."""
    if c"0" <= at[0] <= c"9" and c"0" <= at[1] <= c"9":
        return (at[0] - c"0") * 10 + (at[1] - c"0")
    return 100


cdef bint set_iso_time(Found* found, Cursor text) noexcept:
    """2018-06-01T13:30:00.123Z, in the years 2000 to 2099."""
    cdef const char* at = text.at
    if text.end - at < 20 or memcmp(at, "20", 2) or at[4] != c"-" or at[7] != c"-":
        return False
    cdef int year = two_digits(at + 2), month = two_digits(at + 5), day = two_digits(at + 8)
    cdef int hour = two_digits(at + 11), minute = two_digits(at + 14), second = two_digits(at + 17)
    if at[10] != c"T" or at[13] != c":" or at[16] != c":" or hour > 23 or max(minute, second) > 59:
        return False
    cdef int days = 28 + (year % 4 == 0) if month == 2 else 30 + (month + month // 8) % 2
    if year > 99 or not 0 < month <= 12 or not 0 < day <= days:
        return False
    cdef u128 fraction = 0
    cdef Py_ssize_t places = 0
    text.at += 19
    if skip(&text, "."):
        places = read_digits(&text, &fraction)
        if not 0 < places <= 9:
            return False
    # Years that begin in March, from that of 1996, have their leap day last.
    year, month = year + 4 - (month < 3), (month + 9) % 12
    days = 9556 + year * 365 + year // 4 + (153 * month + 2) // 5 + day - 1
    found.tick.ts = (((<int64_t>days * 24 + hour) * 60 + minute) * 60 + second) * 1000
    found.tick.ts += <uint64_t>fraction * 1000 // <uint64_t>TENS[places]
    found.has_ts = True
    return equals(text, "Z") or equals(text, "+00:00")


cdef inline bint set_text(Found* found, const Step* step, Cursor text) noexcept:
    """A field that is written as a string."""
    cdef u128 digits = 0
    if step.field == SYMBOL:
        found.symbol = text
    elif LAST <= step.field <= ASK:
        return read_price_digits(&text, step, found) and text.at == text.end
    elif step.field == TS:
        if text.end - text.at > 19:
            return set_iso_time(found, text)
        read_digits(&text, &digits)
        return text.at == text.end and set_time(found, digits, step.places)
    elif step.field == TRADE_ID:
        return is_plain(text) and set_id(found.tick.id, text)
    elif step.field == TAPE:
        found.tape = text
    elif step.field == CONDITIONS:
        return text.end - text.at <= 4 and add_letters(found, text)
    return step.field != OTHER_FIELD


cdef inline bint add_letters(Found* found, Cursor text) noexcept:
    cdef char letter
    while text.at < text.end:
        letter = text.at[0]
        if not (c"@" <= letter <= c"Z" or c"0" <= letter <= c"9" or letter == c" "):
            return False
        found.causes |= BY_LETTER[<int>letter]
        text.at += 1
    return True
