# Arrow's columns, read where they lie.

@cython.final
cdef class StringColumn:
    """An Arrow column of strings."""

    cdef const unsigned char[::1] valid, offsets, data
    cdef bint nullable
    cdef Py_ssize_t first

    def __cinit__(self, column):
        if str(column.type) != "string":
            raise TypeError(f"a column of {column.type} is not one of strings")
        valid, offsets, data = column.buffers()
        self.nullable, self.first = valid is not None, column.offset
        self.valid, self.offsets, self.data = bytes_of(valid), bytes_of(offsets), bytes_of(data)

    cdef int read(self, Py_ssize_t row, Cursor* text) except -1:
        """Point `text` at a row's string. False if it is null or empty."""
        cdef int32_t ends[2]
        row += self.first
        if self.nullable and not self.valid[row >> 3] >> (row & 7) & 1:
            return False
        memcpy(ends, &self.offsets[4 * row + 7] - 7, 8)
        if not 0 <= ends[0] < ends[1] <= self.data.shape[0]:
            return False
        text[0] = cursor(<const char*>&self.data[ends[0]], ends[1] - ends[0])
        return True

    cdef Figure figure(self, Py_ssize_t row) except? 0:
        cdef Cursor text
        if not self.read(row, &text):
            return 0
        cdef Figure figure = whole_figure(text)
        if not figure:
            raise ValueError(f"{text.at[:text.end - text.at]!r:.40} is not a checked price")
        return figure


cdef bytes_of(buffer):
    return memoryview(b"" if buffer is None else buffer).cast("B")
