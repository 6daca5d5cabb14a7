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
        cdef Text out = Text()
        cdef Span span
        cdef size_t count = 0, key, value
        out.grow(min(most_bytes, self.text.size))
        while start + count < self.spans.size():
            span = self.spans[start + count]
            key, value = span.value - span.key, span.end - span.value
            if count and out.size + key + value + 32 > most_bytes:
                break
            out.put_varint(3 + varint_size(count) + sized(key) + sized(value))
            out.add("\0\0", 2)  # no attributes, and the batch's own time
            out.put_varint(count)
            out.put_varint(key)
            out.add(self.text.data + span.key, key)
            out.put_varint(value)
            out.add(self.text.data + span.value, value)
            out.add("\0", 1)  # no headers
            count += 1
        return count, out.taken()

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
