# join.py: ticks in, prices out.

@cython.final
cdef class RootHandle:
    """What Python sees of a RootPricer: its terms, and its index in the join's table."""

    cdef readonly object terms
    cdef int number


cdef class Join:
    cdef public int64_t position, now
    cdef readonly object rules, passed_over
    cdef readonly PriceRecords prices, indicative
    cdef readonly dict root_pricers
    cdef Rules c_rules
    cdef bint by_time, by_tick
    cdef SymbolNumbers numbers
    cdef vector[Mark] marks
    cdef vector[RootPricer] table
    cdef list handles
    # For each mark that has any, the numbers of all that are spelled much like it.
    cdef dict lookalikes, first_spelled
    # The roots that are due a price, by number; -1 for one that has since been replaced.
    cdef vector[int] changed
    cdef int64_t changed_ts
    cdef vector[Tick] pending

    def __cinit__(self):
        self.prices, self.indicative, self.numbers = PriceRecords(), PriceRecords(), SymbolNumbers()
        self.passed_over, self.root_pricers, self.handles = Counter(), {}, []
        self.lookalikes, self.first_spelled = {}, {}

    def __init__(self, rules):
        self.rules, self.c_rules = rules, rules_from(rules)
        self.by_time, self.by_tick = rules.publish != "flush", rules.publish == "tick"

    def set_terms(self, terms, *, bint indicative):
        cdef RootHandle handle = self.root_pricers.get((terms.root, indicative))
        if handle is not None and handle.terms == terms:
            return
        cdef RootPricer new = self.root_pricer_of(terms, indicative)
        cdef RootPricer* old
        cdef vector[int]* roots
        cdef bint is_due = True
        if handle is None:
            handle = self.root_pricers[terms.root, indicative] = RootHandle()
            handle.number = self.table.size()
            self.table.resize(handle.number + 1)
            self.handles.append(handle)
        else:
            old = &self.table[handle.number]
            is_due = old.queued or handle.terms._replace(rev=terms.rev) != terms
            new.expires, new.state = old.expires, old.state
            if old.queued:
                self.changed[old.queued - 1] = -1
            for leg in old.legs:
                roots = &self.marks[leg.mark].root_pricers
                roots.erase(remove(roots.begin(), roots.end(), handle.number), roots.end())
        handle.terms = terms
        self.table[handle.number] = new
        for leg in new.legs:
            self.marks[leg.mark].root_pricers.push_back(handle.number)
        if is_due:
            self.queue(handle.number)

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
        cdef StringColumn symbols = StringColumn(batch.column(0))
        cdef StringColumn last = StringColumn(batch.column(2))
        cdef StringColumn bid = StringColumn(batch.column(3)), ask = StringColumn(batch.column(4))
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

    def queue_stale(self):
        cdef size_t number
        for number in range(self.table.size()):
            if self.table[number].expires < self.now:
                self.queue(number)

    def queue_all(self):
        cdef size_t number
        for number in range(self.table.size()):
            self.queue(number)

    def states(self):
        cdef size_t number
        cdef size_t[4] counts = [0, 0, 0, 0]
        for number in range(self.table.size()):
            counts[self.table[number].state] += not self.table[number].indicative
        return +Counter(dict(zip(STATES, counts)))

    def dump(self):
        cdef CheckpointWriter dump = CheckpointWriter()
        cdef size_t number
        for number in range(self.marks.size()):
            dump.add(self.marks[number].symbol, &self.marks[number].quotes, 0)
        return dump.taken()

    cdef RootPricer root_pricer_of(self, terms, bint indicative) except *:
        cdef RootPricer pricer
        cdef Leg leg
        cdef bytes text = f"{terms.cash.copy_abs():f}".encode()
        pricer.cash, pricer.owes_cash = whole_figure(cursor(text, len(text))), terms.cash < 0
        pricer.too_long = bool(terms.cash) and not pricer.cash
        pricer.since, pricer.expires, pricer.queued, pricer.state = terms.since, NEVER, 0, WAITING
        pricer.indicative, pricer.retired = indicative, terms.status == "retired"
        pricer.unpriced = root_pricer.is_unpriced(terms)
        pricer.root, pricer.json_terms = terms.root.encode(), root_pricer.terms_json(terms).encode()
        pricer.legs.reserve(len(terms.legs))
        for given in terms.legs:
            text = f"{given.weight:f}".encode()
            leg.weight = whole_figure(cursor(text, len(text)))
            pricer.too_long |= not leg.weight
            text = canonical(given.symbol).encode()
            leg.mark = self.mark(cursor(text, len(text)))
            leg.quotes_from, leg.symbol = given.quotes_from, given.symbol.encode()
            pricer.legs.push_back(leg)
        return pricer

    cdef inline int mark(self, Cursor symbol) except -1:
        cdef int number = self.numbers.number(symbol)
        if <size_t>number >= self.marks.size():
            self.marks.resize(number + 1)
            mark_state_of(&self.marks[number].quotes, &self.c_rules, &self.marks[number].state)
            name = symbol.at[:symbol.end - symbol.at].decode()
            self.marks[number].symbol = orjson.dumps(name)
            first = self.first_spelled.setdefault(sys.intern(loose(name)), number)
            if first != number:
                self.lookalikes[number] = self.lookalikes.setdefault(first, [first])
                self.lookalikes[number].append(number)
        return number

    cdef inline int add(self, Cursor symbol, Tick* tick) except -1:
        cdef bint eligible = is_eligible(tick, &self.c_rules, self.passed_over)
        tick.number = self.mark(symbol) if eligible else -1
        self.pending.push_back(tick[0])

    cdef int read_given(self, ticks) except -1:
        cdef Tick tick
        cdef bytes symbol
        self.pending.clear()
        for given in ticks:
            tick_from(&tick, given)
            symbol = given.symbol.encode()
            self.add(cursor(symbol, len(symbol)), &tick)

    cdef bint read_packed(self, Cursor c) except -1:
        """Read a batch just as a router writes it. Any other is left to `packing.unpack`."""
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
            self.numbers.expect(symbol)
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
        """Prefetch what later ticks need, a link at a time: many roots do not fit the cache."""
        cdef size_t step, n, k
        cdef Mark* mark
        cdef RootPricer* pricer
        for step in range(5):
            n = i + 10 - 2 * step
            if n >= count or self.pending[n].number < 0:
                continue
            mark = &self.marks[self.pending[n].number]
            if step == 0:
                prefetch_all(mark, sizeof(Mark) - sizeof(string))
            elif step == 1:
                prefetch_all(mark.quotes.trades.data(), sizeof(Tick))
                prefetch_all(mark.root_pricers.data(), 1)
            else:
                for n in range(mark.root_pricers.size()):
                    pricer = &self.table[mark.root_pricers[n]]
                    if step == 2:
                        prefetch_all(pricer, sizeof(RootPricer))
                    elif step == 3:
                        prefetch_all(pricer.legs.data(), pricer.legs.size() * sizeof(Leg))
                        prefetch_all(pricer.json_terms.data(), pricer.json_terms.size())
                    else:
                        for k in range(pricer.legs.size()):
                            prefetch_all(&self.marks[pricer.legs[k].mark], sizeof(MarkState))

    cdef inline int apply_one(self, const Tick* tick) except -1:
        cdef Mark* mark = &self.marks[tick.number]
        cdef MarkState old = mark.state, new
        if not take(&mark.quotes, tick):
            return 0
        mark_state_of(&mark.quotes, &self.c_rules, &new)
        if new.spread_fault and tick.bid:
            self.passed_over[SPREAD_FAULTS[new.spread_fault]] += 1
        if not memcmp(&new, &old, sizeof(MarkState)):
            return 0
        cdef bint time_moved = tick.ts != self.changed_ts
        if self.by_time if time_moved else self.by_tick and tick.ts == old.updated_ts:
            self.publish(self.position - 1)
        self.changed_ts, mark.state = tick.ts, new
        if self.c_rules.midpoints_mark or memcmp(&new, &old, <char*>&new.bid - <char*>&new):
            self.queue_roots_of(tick.number)
        if old.updated_ts < 0 <= new.updated_ts:
            for other in self.lookalikes.get(tick.number, ()):
                if self.marks[other].state.updated_ts < 0:
                    self.queue_roots_of(other)

    cdef inline int queue_roots_of(self, int mark) except -1:
        for number in self.marks[mark].root_pricers:
            self.queue(number)

    cdef inline int queue(self, int number) except -1:
        if not self.table[number].queued:
            self.changed.push_back(number)
            self.table[number].queued = self.changed.size()

    cdef int publish(self, int64_t position) except -1:
        cdef RootPricer* pricer
        cdef PriceRecords out
        cdef Span span
        for number in self.changed:
            if number < 0:
                continue
            pricer = &self.table[number]
            pricer.queued = 0
            out = self.indicative if pricer.indicative else self.prices
            span.key = out.text.size
            out.text.put_string(pricer.root)
            span.value = out.text.size
            if self.has_lookalike(pricer) or not put_price(
                out.text, pricer, self.marks.data(), position, self.now, self.c_rules.max_age
            ):
                out.text.put_string(self.twin_price(number, position))
            span.end = out.text.size
            out.spans.push_back(span)
        self.changed.clear()

    cdef inline bint has_lookalike(self, RootPricer* pricer) except -1:
        cdef size_t i
        cdef int mark
        for i in range(pricer.legs.size()):
            mark = pricer.legs[i].mark
            if self.marks[mark].state.updated_ts < 0 and mark in self.lookalikes:
                return True
        return False

    cdef bytes twin_price(self, int number, int64_t position):
        """A price from the Python twin: for a sum that overflows, or a look-alike to name."""
        cdef RootPricer* pricer = &self.table[number]
        legs = []
        for leg in pricer.legs:
            lookalikes = []
            numbers = self.lookalikes.get(leg.mark, [leg.mark])
            twin_marks = {n: self.twin_mark(n, lookalikes) for n in numbers}
            legs.append(twin_marks[leg.mark])
        twin = root_pricer.RootPricer(self.handles[number].terms, legs, pricer.indicative)
        with localcontext(record.EXACT):
            price = twin.price(position, self.now, self.c_rules.max_age)
        pricer.expires, pricer.state = twin.expires, STATES.index(twin.state)
        return price

    cdef twin_mark(self, int number, list lookalikes):
        cdef MarkState f = self.marks[number].state
        mark = marks.Mark(orjson.loads(self.marks[number].symbol), lookalikes)
        own = f.updated_ts, f.mark_ts, figure_text(f.price), bool(f.halted), f.delay_ms
        bid_ask = figure_text(f.bid), figure_text(f.ask), f.bid_ask_ts
        mark.update(marks.MarkState(*own, *bid_ask, SPREAD_FAULTS[f.spread_fault]))
        return mark
