# join.py.

@cython.final
cdef class Followed:
    """What Python sees of a Stream."""

    cdef readonly object terms
    cdef int number


cdef class Join:
    cdef public int64_t position, now
    cdef readonly object rules, passed_over
    cdef readonly Prices prices, indicative
    cdef readonly dict streams
    cdef Rules c_rules
    cdef bint by_time, by_tick
    cdef Numbering numbering
    cdef vector[Mark] marks
    cdef vector[Stream] table
    cdef list followed
    # For each mark that has any, the numbers of all that are spelled much like it.
    cdef dict alike, first_spelled
    # Streams by number, or -1 for one that has since been replaced.
    cdef vector[int] changed
    cdef int64_t changed_at
    cdef vector[Tick] pending

    def __cinit__(self):
        self.prices, self.indicative, self.numbering = Prices(), Prices(), Numbering()
        self.passed_over, self.streams, self.followed = Counter(), {}, []
        self.alike, self.first_spelled = {}, {}

    def __init__(self, rules):
        self.rules, self.c_rules = rules, rules_from(rules)
        self.by_time, self.by_tick = rules.publish != "flush", rules.publish == "tick"

    def set_terms(self, terms, *, bint indicative):
        cdef Followed followed = self.streams.get((terms.root, indicative))
        if followed is not None and followed.terms == terms:
            return
        cdef Stream new = self.stream_of(terms, indicative)
        cdef Stream* old
        cdef vector[int]* users
        cdef bint news = True
        if followed is None:
            followed = self.streams[terms.root, indicative] = Followed()
            followed.number = self.table.size()
            self.table.resize(followed.number + 1)
            self.followed.append(followed)
        else:
            old = &self.table[followed.number]
            news = old.noted or followed.terms._replace(rev=terms.rev) != terms
            new.expires, new.state = old.expires, old.state
            if old.noted:
                self.changed[old.noted - 1] = -1
            for leg in old.legs:
                users = &self.marks[leg.mark].streams
                users.erase(remove(users.begin(), users.end(), followed.number), users.end())
        followed.terms = terms
        self.table[followed.number] = new
        for leg in new.legs:
            self.marks[leg.mark].streams.push_back(followed.number)
        if news:
            self.note(followed.number)

    def apply(self, ticks):
        self.read_given(ticks)
        self.apply_pending()

    def apply_packed(self, bytes raw):
        if raw is None or not self.read_packed(cursor(raw, len(raw))):
            try:
                self.read_given(packing.unpack(raw))
            except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
                raise packing.not_a_batch() from None
        first = self.pending[0].ts if self.pending.size() else None
        self.apply_pending()
        return first

    def apply_columns(self, batch, ticks_of):
        if batch.num_columns > 7 or not batch.num_rows:
            return self.apply(ticks_of(batch))
        cdef Strings symbols = Strings(batch.column(0)), last = Strings(batch.column(2))
        cdef Strings bid = Strings(batch.column(3)), ask = Strings(batch.column(4))
        column = batch.column(1)
        cdef const int64_t[::1] times = bytes_of(column.buffers()[1])[
            8 * column.offset : 8 * (column.offset + len(column))
        ].cast("q")
        cdef Py_ssize_t row
        cdef Cursor symbol
        cdef Tick tick
        self.pending.clear()
        for row in range(times.shape[0]):
            memset(&tick, 0, sizeof(Tick))
            tick.ts, tick.last = times[row], last.figure(row)
            tick.bid, tick.ask = bid.figure(row), ask.figure(row)
            if not (symbols.read(row, &symbol) and is_sound(&tick)):
                raise ValueError(f"row {row} is not a checked tick")
            self.add(symbol, &tick)
        self.apply_pending()

    def flush(self):
        self.publish(self.position)

    def age(self):
        cdef size_t number
        for number in range(self.table.size()):
            if self.table[number].expires < self.now:
                self.note(number)

    def repeat(self):
        cdef size_t number
        for number in range(self.table.size()):
            self.note(number)

    def states(self):
        cdef size_t number
        cdef size_t[4] counts = [0, 0, 0, 0]
        for number in range(self.table.size()):
            counts[self.table[number].state] += not self.table[number].indicative
        return +Counter(dict(zip(STATES, counts)))

    def dump(self):
        cdef Dump dump = Dump()
        cdef size_t number
        for number in range(self.marks.size()):
            dump.add(self.marks[number].symbol, &self.marks[number].market, 0)
        return dump.taken()

    cdef Stream stream_of(self, terms, bint indicative) except *:
        cdef Stream s
        cdef Leg leg
        cdef bytes text = f"{terms.cash.copy_abs():f}".encode()
        s.cash, s.owes_cash = whole_figure(cursor(text, len(text))), terms.cash < 0
        s.too_long = bool(terms.cash) and not s.cash
        s.since, s.expires, s.noted, s.state = terms.since, NEVER, 0, WAITING
        s.indicative, s.retired = indicative, terms.status == "retired"
        s.unpriced = stream.is_unpriced(terms)
        s.root, s.middle = terms.root.encode(), stream.middle_of(terms).encode()
        s.legs.reserve(len(terms.legs))
        for given in terms.legs:
            text = f"{given.weight:f}".encode()
            leg.weight = whole_figure(cursor(text, len(text)))
            s.too_long |= not leg.weight
            text = canonical(given.symbol).encode()
            leg.mark = self.mark(cursor(text, len(text)))
            leg.quotes_from, leg.symbol = given.quotes_from, given.symbol.encode()
            s.legs.push_back(leg)
        return s

    cdef inline int mark(self, Cursor symbol) except -1:
        cdef int number = self.numbering.number(symbol)
        if <size_t>number >= self.marks.size():
            self.marks.resize(number + 1)
            figures_of(&self.marks[number].market, &self.c_rules, &self.marks[number].figures)
            name = symbol.at[:symbol.end - symbol.at].decode()
            self.marks[number].symbol = orjson.dumps(name)
            first = self.first_spelled.setdefault(sys.intern(loose(name)), number)
            if first != number:
                self.alike[number] = self.alike.setdefault(first, [first])
                self.alike[number].append(number)
        return number

    cdef inline int add(self, Cursor symbol, Tick* tick) except -1:
        tick.number = self.mark(symbol) if is_eligible(tick, &self.c_rules, self.passed_over) else -1
        self.pending.push_back(tick[0])

    cdef int read_given(self, ticks) except -1:
        cdef Tick tick
        cdef bytes symbol
        self.pending.clear()
        for given in ticks:
            tick_from(&tick, given)
            symbol = given[0].encode()
            self.add(cursor(symbol, len(symbol)), &tick)

    cdef bint read_packed(self, Cursor c) except -1:
        """A batch just as a router writes it. Any other is left to `packing.unpack`."""
        cdef Cursor symbol
        cdef Tick tick
        cdef vector[Cursor] symbols
        cdef size_t i
        self.pending.clear()
        if not skip(&c, OPENING):
            return False
        while symbols.empty() or skip(&c, ","):
            if not read_row(&c, &symbol, &tick):
                return False
            self.numbering.expect(symbol)
            symbols.push_back(symbol)
            self.pending.push_back(tick)
        cdef bint more = skip(&c, '],"details":[')
        while more:
            if not read_row_detail(&c, self.pending):
                return False
            more = skip(&c, ",")
        for i in range(symbols.size()):
            if not is_sound(&self.pending[i]):
                return False
        if not equals(c, "]}"):
            return False
        for i in range(symbols.size()):
            self.pending[i].number = self.mark(symbols[i])
        return True

    cdef int apply_pending(self) except -1:
        cdef size_t i, count = self.pending.size()
        for i in range(count):
            self.look_ahead(i, count)
            self.position += 1
            if self.pending[i].number >= 0:
                self.apply_one(&self.pending[i])
        self.pending.clear()

    cdef inline void look_ahead(self, size_t i, size_t count) noexcept:
        """A large book is not in the cache, so fetch what later ticks need, a link at a time."""
        cdef size_t step, n, k
        cdef Mark* mark
        cdef Stream* s
        for step in range(5):
            n = i + 10 - 2 * step
            if n >= count or self.pending[n].number < 0:
                continue
            mark = &self.marks[self.pending[n].number]
            if step == 0:
                prefetch_all(mark, sizeof(Mark) - sizeof(string))
            elif step == 1:
                prefetch_all(mark.market.trades.data(), sizeof(Tick))
                prefetch_all(mark.streams.data(), 1)
            else:
                for n in range(mark.streams.size()):
                    s = &self.table[mark.streams[n]]
                    if step == 2:
                        prefetch_all(s, sizeof(Stream))
                    elif step == 3:
                        prefetch_all(s.legs.data(), s.legs.size() * sizeof(Leg))
                        prefetch_all(s.middle.data(), s.middle.size())
                    else:
                        for k in range(s.legs.size()):
                            prefetch_all(&self.marks[s.legs[k].mark], sizeof(Figures))

    cdef inline int apply_one(self, const Tick* tick) except -1:
        cdef Mark* mark = &self.marks[tick.number]
        cdef Figures old = mark.figures, new
        if not take(&mark.market, tick):
            return 0
        figures_of(&mark.market, &self.c_rules, &new)
        if new.flaw and tick.bid:
            self.passed_over[FLAWS[new.flaw]] += 1
        if not memcmp(&new, &old, sizeof(Figures)):
            return 0
        if self.by_time if tick.ts != self.changed_at else self.by_tick and tick.ts == old.seen:
            self.publish(self.position - 1)
        self.changed_at, mark.figures = tick.ts, new
        if self.c_rules.books_mark or memcmp(&new, &old, <char*>&new.bid - <char*>&new):
            self.note_users(tick.number)
        if old.seen < 0 <= new.seen:
            for other in self.alike.get(tick.number, ()):
                if self.marks[other].figures.seen < 0:
                    self.note_users(other)

    cdef inline int note_users(self, int mark) except -1:
        for number in self.marks[mark].streams:
            self.note(number)

    cdef inline int note(self, int number) except -1:
        if not self.table[number].noted:
            self.changed.push_back(number)
            self.table[number].noted = self.changed.size()

    cdef int publish(self, int64_t position) except -1:
        cdef Stream* s
        cdef Prices out
        cdef Span span
        for number in self.changed:
            if number < 0:
                continue
            s = &self.table[number]
            s.noted = 0
            out = self.indicative if s.indicative else self.prices
            span.key = out.text.size
            out.text.put_string(s.root)
            span.value = out.text.size
            if self.has_look_alike(s) or not put_price(
                out.text, s, self.marks.data(), position, self.now, self.c_rules.max_age
            ):
                out.text.put_string(self.twin_price(number, position))
            span.end = out.text.size
            out.spans.push_back(span)
        self.changed.clear()

    cdef inline bint has_look_alike(self, Stream* s) except -1:
        cdef size_t i
        for i in range(s.legs.size()):
            if self.marks[s.legs[i].mark].figures.seen < 0 and s.legs[i].mark in self.alike:
                return True
        return False

    cdef bytes twin_price(self, int number, int64_t position):
        cdef Stream* s = &self.table[number]
        legs = []
        for leg in s.legs:
            alike = []
            made = {n: self.twin_mark(n, alike) for n in self.alike.get(leg.mark, [leg.mark])}
            legs.append(made[leg.mark])
        twin = stream.Stream(self.followed[number].terms, legs, s.indicative)
        with localcontext(record.EXACT):
            price = twin.price(position, self.now, self.c_rules.max_age)
        s.expires, s.state = twin.expires, STATES.index(twin.state)
        return price

    cdef twin_mark(self, int number, list alike):
        cdef Figures f = self.marks[number].figures
        mark = marks.Mark(orjson.loads(self.marks[number].symbol), alike)
        own = f.seen, f.marked, figure_text(f.price), bool(f.halted), f.delay_ms
        book = figure_text(f.bid), figure_text(f.ask), f.booked, FLAWS[f.flaw]
        mark.show(marks.Figures(*own, *book))
        return mark
