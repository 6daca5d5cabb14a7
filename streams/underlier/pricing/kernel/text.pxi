# Reading and writing bytes. Every read checks the end, and every write the room.

cdef enum:
    SHORT = 16


cdef struct Cursor:
    const char* at
    const char* end


cdef inline Cursor cursor(const char* start, size_t size) noexcept:
    return Cursor(start, start + size)


cdef inline bint skip(Cursor* c, const char* word) noexcept:
    cdef Py_ssize_t size = strlen(word)
    if c.end - c.at < size or memcmp(c.at, word, size):
        return False
    c.at += size
    return True


cdef inline void skip_blanks(Cursor* c) noexcept:
    while c.at < c.end and <unsigned char>c.at[0] <= c" ":
        if c.at[0] != c" " and c.at[0] != c"\n" and c.at[0] != c"\r" and c.at[0] != c"\t":
            return
        c.at += 1


cdef inline bint skip_spaced(Cursor* c, const char* mark) noexcept:
    """A bracket, colon or comma, with the blanks around it."""
    if not skip(c, mark):
        skip_blanks(c)
        if not skip(c, mark):
            return False
    skip_blanks(c)
    return True


cdef inline bint skip_name(Cursor* c, const char* quoted) noexcept:
    """A field's name and its colon, or nothing."""
    cdef Cursor after = c[0]
    if not (skip(&after, quoted) and skip_spaced(&after, ":")):
        return False
    c.at = after.at
    return True


cdef inline bint equals(Cursor text, const char* word) noexcept:
    return skip(&text, word) and text.at == text.end


cdef inline bint read_string(Cursor* c, Cursor* inside) noexcept:
    """A JSON string of printable ASCII with no escapes."""
    if not skip(c, '"'):
        return False
    cdef const char* at = c.at
    while at < c.end and c" " <= at[0] <= c"~" and at[0] != c'"' and at[0] != c"\\":
        at += 1
    inside[0] = Cursor(c.at, at)
    c.at = at
    return skip(c, '"')


cdef inline Py_ssize_t read_digits(Cursor* c, u128* digits) noexcept:
    """Read digits onto `digits`, which wraps if they are too many. Returns how many."""
    cdef const char* at = c.at
    cdef u128 total = digits[0]
    while at < c.end and c"0" <= at[0] <= c"9":
        total = total * 10 + <unsigned>(at[0] - c"0")
        at += 1
    cdef Py_ssize_t count = at - c.at
    digits[0], c.at = total, at
    return count


cdef inline Py_ssize_t read_few_digits(Cursor* c, uint64_t* digits) noexcept:
    """As `read_digits`, in half the time, for up to 19."""
    cdef const char* start = c.at
    while c.at < c.end and c"0" <= c.at[0] <= c"9":
        digits[0] = digits[0] * 10 + <unsigned>(c.at[0] - c"0")
        c.at += 1
    return c.at - start


cdef inline bint read_whole(Cursor* c, int64_t* number) noexcept:
    """A JSON integer from zero to 18 digits."""
    cdef const char* start = c.at
    cdef uint64_t digits = 0
    cdef int64_t first = eight_digits(start) if c.end - start >= 8 else -1
    if first >= 0:
        digits, c.at = first, start + 8
    read_few_digits(c, &digits)
    cdef Py_ssize_t count = c.at - start
    number[0] = <int64_t>digits
    return count == 1 or (1 < count <= 18 and start[0] != c"0")


@cython.final
cdef class Text:
    """A growing buffer of bytes."""

    cdef char* data
    cdef size_t size, room

    def __cinit__(self):
        self.grow(0)

    def __dealloc__(self):
        PyMem_RawFree(self.data)

    cdef int grow(self, size_t more) except -1:
        cdef size_t room = (self.size + more) * 3 // 2 + 16
        cdef void* data = PyMem_RawRealloc(self.data, room)
        if not data:
            raise MemoryError
        self.data, self.room = <char*>data, room

    cdef inline int add(self, const char* start, size_t size) except -1:
        if self.room - self.size < size:
            self.grow(size)
        memcpy(self.data + self.size, start, size)
        self.size += size

    cdef inline int add_padded(self, const char* start, size_t size) except -1:
        """As `add`, where SHORT bytes may be read. A copy of a fixed size needs no call."""
        if size > SHORT or self.room - self.size < SHORT:
            return self.add(start, size)
        memcpy(self.data + self.size, start, SHORT)
        self.size += size

    cdef inline int put(self, const char* word) except -1:
        self.add(word, strlen(word))

    cdef inline int put_either(self, bint first, const char* word, const char* other) except -1:
        self.put(word if first else other)

    cdef inline int put_string(self, const string& text) except -1:
        if text.capacity() + 1 < SHORT:
            return self.add(text.data(), text.size())
        self.add_padded(text.data(), text.size())

    cdef inline int put_whole(self, int64_t number) except -1:
        if self.room - self.size < 20:
            self.grow(20)
        self.size = to_chars(self.data + self.size, self.data + self.room, number).ptr - self.data

    cdef bytes taken(self):
        taken, self.size = self.data[:self.size], 0
        return taken


cdef inline uint64_t key_of(Cursor symbol) noexcept:
    """A symbol's bytes as an integer, or zero if they do not fit in one."""
    cdef uint64_t key = 0
    if not 0 < symbol.end - symbol.at <= 8 or not symbol.at[0]:
        return 0
    while symbol.at < symbol.end:
        key = key << 8 | <unsigned char>symbol.at[0]
        symbol.at += 1
    return key


@cython.final
cdef class SymbolNumbers:
    """Gives each symbol a number. One of up to eight bytes is its own key in a flat table."""

    cdef vector[pair[uint64_t, int]] slots
    cdef dict longer
    cdef uint64_t scatter
    cdef int count, shift

    def __cinit__(self):
        self.longer = {}
        # At random, so that no feed can choose symbols that collide.
        self.scatter = int.from_bytes(os.urandom(8), "big") | 1
        self.slots.resize(64)
        self.shift = 58

    cdef int number(self, Cursor symbol) except -1:
        """The symbol's number. New symbols are numbered from zero, as they come."""
        cdef uint64_t key = key_of(symbol)
        cdef int number
        if not key:
            number = self.longer.setdefault(symbol.at[:symbol.end - symbol.at], self.count)
            self.count += number == self.count
            return number
        cdef size_t slot = self.slot(key)
        if self.slots[slot].first:
            return self.slots[slot].second
        self.slots[slot] = pair[uint64_t, int](key, self.count)
        self.count += 1
        if <size_t>self.count * 2 > self.slots.size():
            self.grow()
        return self.count - 1

    cdef inline void expect(self, Cursor symbol) noexcept:
        prefetch_all(&self.slots[key_of(symbol) * self.scatter >> self.shift], 1)

    cdef inline size_t slot(self, uint64_t key) noexcept:
        cdef size_t slot = key * self.scatter >> self.shift
        while self.slots[slot].first and self.slots[slot].first != key:
            slot = (slot + 1) & (self.slots.size() - 1)
        return slot

    cdef int grow(self) except -1:
        cdef vector[pair[uint64_t, int]] old
        old.resize(self.slots.size() * 2)
        old.swap(self.slots)
        self.shift -= 1
        for entry in old:
            if entry.first:
                self.slots[self.slot(entry.first)] = entry
