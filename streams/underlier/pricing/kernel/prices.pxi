# Prices on their way out, with no Python object for any until one is asked for.

cdef struct Span:
    size_t key, value, end


@cython.final
cdef class PriceRecords:
    """A sequence of (key, value), as the twin's list is."""

    cdef Text text
    cdef vector[Span] spans

    def __cinit__(self):
        self.text = Text()

    def __len__(self):
        return self.spans.size()

    def __getitem__(self, index):
        return self.pairs()[index]

    def __iter__(self):
        return iter(self.pairs())

    def clear(self):
        self.spans.clear()
        self.text.size = 0

    def encoded(self, size_t start, size_t most_bytes):
        """From `start`, as Kafka's records: how many fit in a batch, and their bytes."""
        cdef Span span
        cdef size_t count = 0, size = 0, i
        while start + count < self.spans.size():
            span = self.spans[start + count]
            if count and size + span.end - span.key + 32 > most_bytes:
                break
            size += sized(record_size(span, count))
            count += 1
        cdef bytes records = PyBytes_FromStringAndSize(NULL, size)
        cdef char* at = records
        for i in range(count):
            span = self.spans[start + i]
            at = put_varint(at, record_size(span, i))
            at = put_varint(put_varint(at, 0), 0)  # no attributes, and the batch's own time
            at = put_varint(at, i)
            at = put_sized(at, self.text.data + span.key, span.value - span.key)
            at = put_sized(at, self.text.data + span.value, span.end - span.value)
            at = put_varint(at, 0)  # no headers
        return count, records

    cdef list pairs(self):
        cdef char* data = self.text.data
        return [(data[span.key:span.value], data[span.value:span.end]) for span in self.spans]


cdef inline size_t varint_size(size_t number) noexcept:
    cdef size_t size = 1
    while number >> (7 * size - 1):
        size += 1
    return size


cdef inline size_t sized(size_t size) noexcept:
    return varint_size(size) + size


cdef inline size_t record_size(Span span, size_t place) noexcept:
    return 3 + varint_size(place) + sized(span.value - span.key) + sized(span.end - span.value)


cdef inline char* put_varint(char* at, size_t number) noexcept:
    """Write Kafka's zigzag form of a number, in `varint_size` bytes. Returns their end."""
    number <<= 1
    while number > 127:
        at[0] = <char>(number | 128)
        at, number = at + 1, number >> 7
    at[0] = <char>number
    return at + 1


cdef inline char* put_sized(char* at, const char* start, size_t size) noexcept:
    at = put_varint(at, size)
    memcpy(at, start, size)
    return at + size
