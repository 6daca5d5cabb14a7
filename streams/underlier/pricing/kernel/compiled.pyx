# distutils: language = c++
# cython: language_level = 3, cdivision = True, auto_pickle = False
"""The quote path, compiled. Each part names the Python file that defines what it must do."""

import os
import sys
from collections import Counter
from decimal import localcontext

import orjson

from underlier.model import conditions, quote, record, times
from underlier.model.symbols import canonical, loose
from underlier.pricing import fetched, marks, packing, plans, root_pricer, routing, symbol_quotes

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, memset, strcmp, strlen
from libcpp.algorithm cimport remove, stable_sort
from libcpp.string cimport string
from libcpp.utility cimport pair
from libcpp.vector cimport vector

cdef extern from "<charconv>" namespace "std":
    cdef cppclass to_chars_result:
        char* ptr
    to_chars_result to_chars(char*, char*, int64_t)
    to_chars_result to_chars(char*, char*, uint64_t)

cdef extern from *:
    """
    typedef unsigned __int128 u128;
    /* Most of these functions take a literal, whose length and bytes are then constants. */
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    static inline void prefetch_all(const void* start, size_t size) {
        for (size_t at = 0; at < size; at += 64) __builtin_prefetch((void*)((size_t)start + at));
        __builtin_prefetch((void*)((size_t)start + size - 1));
        asm volatile("");  /* or the compiler drops a caller that does nothing else */
    }
    /* The value of eight digits, or -1 if any is not a digit. */
    static inline int64_t eight_digits(const char* text) {
        uint64_t word = 0;
        memcpy(&word, text, 8);
        if (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__) word = __builtin_bswap64(word);
        if (((word + 0x4646464646464646) | (word - 0x3030303030303030)) & 0x8080808080808080)
            return -1;
        word = (word & 0x0F0F0F0F0F0F0F0F) * (10 * 256 + 1) >> 8;
        word = (word & 0x00FF00FF00FF00FF) * (100 * 65536 + 1) >> 16;
        return (word & 0x0000FFFF0000FFFF) * ((10000ULL << 32) + 1) >> 32;
    }
    """
    ctypedef unsigned long long u128
    int64_t eight_digits(const char*)
    void prefetch_all(const void*, size_t)
    bint add_overflows "__builtin_add_overflow"(u128, u128, u128*)
    bint sub_overflows "__builtin_sub_overflow"(u128, u128, u128*)
    bint mul_overflows "__builtin_mul_overflow"(u128, u128, u128*)
    int lowest_bit "__builtin_ffs"(unsigned)

cdef int64_t NEVER = times.NEVER

include "text.pxi"
include "decimals.pxi"
include "symbol_quotes.pxi"
include "quotes.pxi"
include "plans.pxi"
include "json_plan.pxi"
include "avro_plan.pxi"
include "packing.pxi"
include "routing.pxi"
include "prices.pxi"
include "root_pricer.pxi"
include "columns.pxi"
include "join.pxi"
