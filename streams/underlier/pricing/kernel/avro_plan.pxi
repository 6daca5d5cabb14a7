# Follows a plan through Avro's binary form.

cdef inline bint read_long(Cursor* c, int64_t* number) noexcept:
    cdef uint64_t bits = 0
    cdef int shift = 0
    cdef unsigned char byte
    while c.at < c.end and shift < 64:
        byte = c.at[0]
        c.at += 1
        bits |= <uint64_t>(byte & 127) << shift
        if byte < 128:
            number[0] = <int64_t>(bits >> 1) ^ -<int64_t>(bits & 1)
            return shift < 63 or byte < 2
        shift += 7
    return False


cdef inline bint take_bytes(Cursor* c, int64_t size, Cursor* inside) noexcept:
    if not 0 <= size <= c.end - c.at:
        return False
    inside[0] = cursor(c.at, size)
    c.at = inside.end
    return True


cdef inline bint read_sized(Cursor* c, Cursor* inside) noexcept:
    cdef int64_t size
    return read_long(c, &size) and take_bytes(c, size, inside)


cdef bint read_avro(Cursor* c, const Step* step, Found* found) noexcept:
    cdef Cursor raw
    cdef int64_t number
    cdef size_t i
    while step.kind == AVRO_UNION:
        if not read_long(c, &number) or not 0 <= number < <int64_t>step.count:
            return False
        step += step.first + number
    if step.kind == AVRO_NULL:
        return True
    if step.kind == AVRO_RECORD:
        for i in range(step.count):
            if not read_avro(c, step + step.first + i, found):
                return False
        return True
    if step.kind == AVRO_STRING:
        return read_sized(c, &raw) and set_text(found, step, raw)
    if step.kind == AVRO_LONG:
        return read_long(c, &number) and (not step.field or set_long(found, step, number))
    if step.kind == AVRO_DOUBLE or step.kind == AVRO_FLOAT:
        if not take_bytes(c, 8 if step.kind == AVRO_DOUBLE else 4, &raw):
            return False
        return not step.field or set_floating(found, step, raw)
    if step.kind == AVRO_BYTES or step.kind == AVRO_FIXED:
        if not (read_sized(c, &raw) if step.kind == AVRO_BYTES else take_bytes(c, step.size, &raw)):
            return False
        return not step.field or set_unscaled(found, step, raw)
    if step.kind == AVRO_ARRAY or step.kind == AVRO_MAP:
        return step.count == 1 and read_blocks(c, step, found)
    if step.kind == AVRO_BOOLEAN:
        return not step.field and take_bytes(c, 1, &raw)
    if step.kind == AVRO_ENUM:
        return not step.field and read_long(c, &number) and 0 <= number < step.size
    return False


cdef bint read_blocks(Cursor* c, const Step* step, Found* found) noexcept:
    """An array or a map. The only one that can be a field is a list of conditions."""
    cdef const Step* item = step + step.first
    cdef Cursor key
    cdef int64_t count, size
    while read_long(c, &count):
        if not count:
            return True
        if not c.at - c.end <= count <= c.end - c.at or (count < 0 and not read_long(c, &size)):
            return False
        count = -count if count < 0 else count
        while count:
            count -= 1
            if step.kind == AVRO_MAP and not read_sized(c, &key):
                return False
            if not (read_condition(c, item, found) if step.field else read_avro(c, item, found)):
                return False
    return False


cdef inline bint read_condition(Cursor* c, const Step* item, Found* found) noexcept:
    cdef Cursor letter
    cdef int64_t number
    if item.kind == AVRO_STRING:
        return read_sized(c, &letter) and letter.end - letter.at == 1 and add_letters(found, letter)
    if item.kind != AVRO_LONG or not read_long(c, &number) or not 0 <= number < 128:
        return False
    found.causes |= BY_ID[number]
    return True


cdef inline bint set_long(Found* found, const Step* step, int64_t number) noexcept:
    cdef char text[24]
    if number < 0:
        return False
    if step.field == TS:
        return set_time(found, number, step.places)
    if step.field == TRADE_ID:
        return set_id(found.tick.id, Cursor(&text[0], to_chars(text, text + 24, number).ptr))
    if step.field == TAPE:
        found.tape = cursor("3", number == 3)
        return True
    return set_price(found, step.field, number, step.places)


cdef inline bint set_unscaled(Found* found, const Step* step, Cursor raw) noexcept:
    """A decimal's digits, in two's complement with the high byte first."""
    cdef u128 digits = 0
    if not 0 < raw.end - raw.at <= 16 or <unsigned char>raw.at[0] > 127:
        return False
    while raw.at < raw.end:
        digits = digits << 8 | <unsigned char>raw.at[0]
        raw.at += 1
    return set_price(found, step.field, digits, step.places)


cdef inline bint set_floating(Found* found, const Step* step, Cursor raw) noexcept:
    """The shortest decimal that gives the same number back.

    It is sought only among those of so few digits that no two give one number. Their quotient by
    a power of ten is rounded once, just as reading them would be.
    """
    cdef bint is_double = step.kind == AVRO_DOUBLE
    cdef uint64_t bits = 0, digits
    cdef unsigned narrow_bits
    cdef float narrow = 0
    cdef double number, power = 1, most = 1e15 if is_double else 8e6
    cdef int places
    while raw.end > raw.at:
        raw.end -= 1
        bits = bits << 8 | <unsigned char>raw.end[0]
    if is_double:
        memcpy(&number, &bits, 8)
    else:
        narrow_bits = <unsigned>bits
        memcpy(&narrow, &narrow_bits, 4)
        number = narrow
    if step.places or (bits and not number > 0):
        return False
    for places in range(10):
        if not number * power < most:
            break
        digits = <uint64_t>(number * power + 0.5)
        if (digits / power == number) if is_double else (<float>(digits / power) == narrow):
            return set_price(found, step.field, digits, places)
        power *= 10
    return False
