# Follows a plan through JSON. All that it passes over is checked too, as Python's parser would.

cdef enum:
    MOST_JSON_DEPTH = 16


cdef bint read_json(Cursor* c, const Step* parent, Found* found) noexcept:
    """An object, some of whose members the step names."""
    cdef Cursor name
    cdef const Step* step
    cdef size_t i
    cdef uint64_t seen = 0
    if parent.count > 64 or not skip_spaced(c, "{"):
        return False
    if skip_spaced(c, "}"):
        return True
    while True:
        if not (read_string(c, &name) and skip_spaced(c, ":")):
            return False
        for i in range(parent.count):
            step = parent + parent.first + i
            if is_named(step, name):
                if seen >> i & 1 or not read_member(c, step, found):
                    return False
                seen |= <uint64_t>1 << i
                break
        else:
            if not skip_json(c, 0):
                return False
        if not skip_spaced(c, ","):
            return skip_spaced(c, "}")


cdef inline bint is_named(const Step* step, Cursor name) noexcept:
    cdef size_t size = name.end - name.at
    return size == step.name.size() and not memcmp(name.at, step.name.data(), size)


cdef inline bint read_member(Cursor* c, const Step* step, Found* found) noexcept:
    cdef Cursor text
    cdef u128 digits = 0
    cdef Py_ssize_t places
    if skip(c, "null"):
        return True
    if step.kind != JSON:
        return False
    if step.field == NO_FIELD:
        return read_json(c, step, found)
    if c.at < c.end and c.at[0] == c'"':
        return read_string(c, &text) and set_text(found, step, text)
    if step.field == TS:
        places = read_decimal(c, &digits)
        return places >= 0 and set_time(found, digits, places + step.places)
    if step.field == TRADE_ID:
        return read_id(c, found.tick.id)
    if step.field == CONDITIONS:
        return read_conditions(c, &found.causes)
    if step.field == TAPE:
        return read_tape(c, &found.tape)
    return read_price_digits(c, step, found)


cdef bint skip_json(Cursor* c, int depth) noexcept:
    cdef u128 digits = 0
    if c.at >= c.end or depth > MOST_JSON_DEPTH:
        return False
    if c.at[0] == c'"':
        return skip_string(c)
    cdef bint is_object = c.at[0] == c"{"
    if is_object or c.at[0] == c"[":
        c.at += 1
        skip_blanks(c)
        if c.at < c.end and c.at[0] != (c"}" if is_object else c"]"):
            while True:
                if is_object and not (skip_string(c) and skip_spaced(c, ":")):
                    return False
                if not skip_json(c, depth + 1):
                    return False
                if not skip_spaced(c, ","):
                    break
        return skip(c, "}") if is_object else skip(c, "]")
    if skip(c, "null") or skip(c, "true") or skip(c, "false"):
        return True
    skip(c, "-")
    if read_decimal(c, &digits) < 0:
        return False
    if skip(c, "e") or skip(c, "E"):
        if not skip(c, "-"):
            skip(c, "+")
        return 0 < read_digits(c, &digits) <= 3
    return True


cdef inline bint skip_string(Cursor* c) noexcept:
    """Any string, unless it has an escape of the \\u kind."""
    cdef unsigned char byte
    if not skip(c, '"'):
        return False
    while c.at < c.end:
        byte = c.at[0]
        c.at += 1
        if byte == c'"':
            return True
        if byte == c"\\":
            if c.at == c.end or not memchr(b'"\\/bfnrt', c.at[0], 8):
                return False
            c.at += 1
        elif byte < c" ":
            return False
    return False
