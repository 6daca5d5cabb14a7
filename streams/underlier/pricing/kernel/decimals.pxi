# Exact decimals as 128-bit integers.

# A positive price as it was written: its digits x 32, plus its places. Zero is no price. Twelve
# digits before the point and 24 after it always fit, and so does the midpoint of two such prices.
ctypedef u128 Figure

cdef u128 TENS[39]
TENS[0] = 1
for _power in range(1, 39):
    TENS[_power] = TENS[_power - 1] * 10


cdef inline u128 digits_of(Figure figure) noexcept:
    return figure >> 5


cdef inline int places_of(Figure figure) noexcept:
    return <int>(figure & 31)


cdef inline u128 scaled(Figure figure, int places) noexcept:
    return digits_of(figure) * TENS[places - places_of(figure)]


cdef inline Figure read_figure(Cursor* c) noexcept:
    """Read a price. Zero for anything but `quote.POSITIVE_PRICE`."""
    cdef const char* start = c.at
    cdef uint64_t few = 0
    cdef Py_ssize_t places = 0, whole = read_few_digits(c, &few)
    if not 0 < whole <= 12 or (whole > 1 and start[0] == c"0"):
        return 0
    cdef u128 digits = few
    cdef Cursor fraction
    if skip(c, "."):
        fraction = c[0]
        places = read_few_digits(c, &few)
        if not 0 < places <= 24:
            return 0
        if whole + places <= 19:
            digits = few
        else:
            read_digits(&fraction, &digits)
    return (digits << 5 | <unsigned>places) if digits else <Figure>0


cdef inline Figure whole_figure(Cursor text) noexcept:
    cdef Figure figure = read_figure(&text)
    return figure if text.at == text.end else <Figure>0


cdef int put_decimal(Text out, u128 digits, int places, bint trimmed) except -1:
    cdef char text[128 + SHORT]
    cdef char* start = text + 80
    cdef char* end
    if digits >> 64:
        start = end = text + 128
        while digits:
            start -= 1
            start[0] = c"0" + <char>(digits % 10)
            digits //= 10
    else:
        end = to_chars(start, text + 128, <uint64_t>digits).ptr
    # A sum has at most 24 + 25 places, so there is room for these.
    while end - start <= places:
        start -= 1
        start[0] = c"0"
    cdef char* point = end - places
    while trimmed and end > point and (end - 1)[0] == c"0":
        end -= 1
    out.add_padded(start, point - start)
    if end > point:
        out.put(".")
        out.add_padded(point, end - point)


cdef inline int put_figure(Text out, Figure figure) except -1:
    """As a JSON string, or null."""
    if not figure:
        return out.put("null")
    out.put('"')
    put_decimal(out, digits_of(figure), places_of(figure), False)
    out.put('"')


cdef str figure_text(Figure figure):
    cdef Text out = Text()
    if figure:
        put_decimal(out, digits_of(figure), places_of(figure), False)
    return out.taken().decode()


cdef struct Sum:
    u128 digits
    int places
    # It overflowed or went below zero, so Python must work it out.
    bint out_of_range


cdef inline void widen(Sum* total, int places) noexcept:
    cdef int more = places - total.places
    if more > 0:
        total.out_of_range |= more > 38 or mul_overflows(total.digits, TENS[more], &total.digits)
        total.places = places


cdef inline void add(Sum* total, Sum term, bint negative) noexcept:
    widen(total, term.places)
    widen(&term, total.places)
    total.out_of_range |= term.out_of_range
    if negative:
        total.out_of_range |= sub_overflows(total.digits, term.digits, &total.digits)
    else:
        total.out_of_range |= add_overflows(total.digits, term.digits, &total.digits)


cdef inline void add_product(Sum* total, Figure weight, Figure price) noexcept:
    cdef Sum term = Sum(0, places_of(weight) + places_of(price), False)
    term.out_of_range = mul_overflows(digits_of(weight), digits_of(price), &term.digits)
    add(total, term, False)
