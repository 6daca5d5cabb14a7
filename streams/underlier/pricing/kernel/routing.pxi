# routing.py: each symbol's latest quotes, and batches of those that some root needs.

cdef size_t KEPT_TRADES_IF_UNROUTED = routing.KEPT_TRADES_IF_UNROUTED
cdef int64_t MOST_PARTITIONS = fetched.MOST_PARTITIONS

cdef enum:
    # Ticks that are read before any is applied, so that their symbols can be fetched meanwhile.
    CHUNK = 64
    AHEAD = 8


@cython.final
cdef class RoutedBatcher:
    cdef Text text
    cdef vector[vector[Row]] rows

    def __cinit__(self, size_t partitions):
        self.text = Text()
        self.rows.resize(partitions)

    def take(self):
        cdef size_t partition, start, end
        cdef vector[Row]* rows
        taken = []
        for partition in range(self.rows.size()):
            rows = &self.rows[partition]
            if rows.empty():
                continue
            stable_sort(rows.begin(), rows.end(), comes_first)
            batches, start = [], 0
            while start < rows.size():
                end = min(start + MOST_TICKS, rows.size())
                if end < rows.size() and rows[0][start].ts != rows[0][end].ts:
                    while rows[0][end - 1].ts == rows[0][end].ts:
                        end -= 1
                batches.append(dumped(self.text, rows.data() + start, end - start))
                start = end
            rows.clear()
            taken.append((partition, batches))
        self.text.size = 0
        return taken


cdef struct Route:
    vector[int] partitions
    # As JSON, and empty if that is the feed's spelling too.
    string symbol


cdef struct RoutedSymbol:
    SymbolQuotes quotes
    # An index in `routes`, whose first is none.
    size_t route
    # As JSON.
    string symbol


@cython.final
cdef class QuoteRouter:
    cdef readonly object passed_over
    cdef object route
    cdef Rules rules
    cdef RoutedBatcher batcher
    cdef SymbolNumbers numbers
    cdef vector[RoutedSymbol] routed
    cdef vector[Route] routes
    cdef dict route_numbers
    cdef vector[Tick] pending
    # Those of the pending ticks. They point into the bytes being read, and last no longer.
    cdef vector[Cursor] symbols
    # Of a topic in its owner's shape: the decoder, and the plans that it has given, by schema.
    cdef object decoder
    cdef dict plans

    def __cinit__(self, route, rules, RoutedBatcher batcher not None):
        self.route, self.rules, self.batcher = route, rules_from(rules), batcher
        self.passed_over = Counter()
        self.numbers, self.route_numbers = SymbolNumbers(), {}
        self.routes.resize(1)

    def __len__(self):
        return self.routed.size()

    def take(self, ticks):
        for given in ticks:
            self.take_given(given)

    def read(self, records, int partition, int64_t latest_ts, refuse, decoder=None):
        cdef size_t count = 0
        if decoder is not self.decoder:
            self.decoder, self.plans = decoder, {}
        for each in records:
            if isinstance(each, fetched.RecordBatch):
                count += self.read_batch(each, partition, latest_ts, refuse)
            else:
                count += 1
                self.read_unusual(each, partition, latest_ts, refuse)
        return count

    def reroute(self):
        cdef size_t number, i
        cdef vector[Tick] ticks
        for number in range(self.routed.size()):
            if self.set_route(&self.routed[number]):
                ticks_of(&self.routed[number].quotes, 0, ticks)
                for i in range(ticks.size()):
                    self.forward(&self.routed[number], &ticks[i])

    def dump(self):
        cdef CheckpointWriter dump = CheckpointWriter()
        cdef RoutedSymbol* entry
        cdef size_t number
        for number in range(self.routed.size()):
            entry = &self.routed[number]
            dump.add(entry.symbol, &entry.quotes, 0 if entry.route else KEPT_TRADES_IF_UNROUTED)
        return dump.taken()

    cdef size_t read_batch(self, batch, int partition, int64_t latest_ts, refuse) except? 0:
        cdef bytes raw = batch.records
        cdef Cursor c = cursor(raw, len(raw)), fields, key, value, symbol
        # Unsigned, because a corrupt delta may wrap.
        cdef uint64_t base_offset = <int64_t>batch.base_offset, base_ts = <int64_t>batch.base_ts
        cdef int64_t wanted = batch.wanted_from, offset, ts
        cdef bint by_broker = batch.stamped_by_broker, has_key, has_value, is_read
        cdef int64_t schema_id, planned_id = -2
        cdef Cursor body
        cdef Plan plan = None
        cdef size_t count = 0
        cdef Tick tick
        self.forget_pending()
        while c.at < c.end:
            read_bytes(&c, &fields)
            fields.at += fields.at < fields.end  # attributes
            ts = base_ts + <uint64_t>read_varint(&fields) * (not by_broker)
            offset = base_offset + <uint64_t>read_varint(&fields)
            has_key = read_bytes(&fields, &key)
            has_value = read_bytes(&fields, &value)
            if offset < wanted:
                continue
            if not 0 <= offset < NEVER // MOST_PARTITIONS:
                raise ValueError("a record batch is corrupt")
            wanted, count = offset + 1, count + 1
            memset(&tick, 0, sizeof(Tick))
            tick.ts, tick.order = ts, offset * MOST_PARTITIONS + partition
            if self.decoder is None:
                is_read = read_quote(value, &symbol, &tick)
            else:
                body = value
                schema_id = read_frame(&body)
                if schema_id != planned_id:
                    plan, planned_id = self.plan_for(schema_id), schema_id
                is_read = plan is not None and plan.read(body, key, fields, &symbol, &tick)
            if is_read and tick.ts <= latest_ts:
                self.add(symbol, &tick)
            else:
                self.take_pending()
                parts = offset, ts, copy_of(value) if has_value else None
                if self.decoder is not None:
                    parts += copy_of(key) if has_key else None, all_headers(fields)
                self.read_unusual(fetched.FetchedRecord(*parts), partition, latest_ts, refuse)
        self.take_pending()
        return count

    cdef Plan plan_for(self, int64_t schema_id):
        if schema_id not in self.plans:
            plan = self.decoder.plan(None if schema_id < 0 else schema_id)
            if plan is None:
                return None
            self.plans[schema_id] = Plan(plan)
        return self.plans[schema_id]

    cdef int read_unusual(self, record, partition, latest_ts, refuse) except -1:
        if self.decoder is not None:
            how = partition, latest_ts, refuse, self.decoder, self.passed_over
            for given in fetched.decoded_ticks((record,), *how):
                self.take_given(given)
            return 0
        given = fetched.checked_tick(record, partition, latest_ts, refuse)
        if given:
            self.take_given(given)

    cdef int take_given(self, given) except -1:
        cdef Tick tick
        cdef bytes symbol = given.symbol.encode()
        tick_from(&tick, given)
        self.forget_pending()
        self.add(cursor(symbol, len(symbol)), &tick)
        self.take_pending()

    cdef inline void forget_pending(self) noexcept:
        """Drop any pending ticks that an error left behind."""
        self.pending.clear()
        self.symbols.clear()

    cdef inline int add(self, Cursor symbol, Tick* tick) except -1:
        if not is_eligible(tick, &self.rules, self.passed_over):
            return 0
        self.numbers.expect(symbol)
        self.symbols.push_back(symbol)
        self.pending.push_back(tick[0])
        if self.pending.size() >= CHUNK:
            self.take_pending()

    cdef inline int number_of(self, Cursor symbol) except -1:
        cdef int number = self.numbers.number(symbol)
        if <size_t>number >= self.routed.size():
            self.routed.resize(number + 1)
            self.routed.back().symbol = orjson.dumps(symbol.at[:symbol.end - symbol.at].decode())
            self.set_route(&self.routed.back())
        return number

    cdef int take_pending(self) except -1:
        cdef size_t i, late = 0, count = self.pending.size()
        cdef RoutedSymbol* entry
        for i in range(count):
            self.pending[i].number = self.number_of(self.symbols[i])
            prefetch_all(&self.routed[self.pending[i].number], sizeof(RoutedSymbol))
        for i in range(count):
            if i + AHEAD < count:
                entry = &self.routed[self.pending[i + AHEAD].number]
                prefetch_all(entry.quotes.trades.data(), sizeof(Tick))
            entry = &self.routed[self.pending[i].number]
            if not take(&entry.quotes, &self.pending[i]):
                late += 1
            elif entry.route:
                self.forward(entry, &self.pending[i])
        self.forget_pending()
        if late:
            self.passed_over["late"] += late

    cdef bint set_route(self, RoutedSymbol* entry) except -1:
        """Look up the symbol's route. Returns whether it has changed."""
        symbol = orjson.loads(entry.symbol)
        route = self.route(symbol)
        if route is None:
            return False
        key = route[1], b"" if route[0] == symbol else orjson.dumps(route[0])
        if key not in self.route_numbers:
            if not all([0 <= number < self.batcher.rows.size() for number in key[0]]):
                raise ValueError(f"{route} names a partition that there is not")
            self.routes.resize(self.routes.size() + 1)
            self.routes.back().partitions, self.routes.back().symbol = key
            self.route_numbers[key] = self.routes.size() - 1
        before, entry.route = entry.route, self.route_numbers[key]
        return entry.route != before

    cdef int forward(self, RoutedSymbol* entry, const Tick* tick) except -1:
        cdef Row row
        cdef Route* route = &self.routes[entry.route]
        cdef string* symbol = &entry.symbol if route.symbol.empty() else &route.symbol
        put_row(self.batcher.text, symbol[0], tick, &row)
        for partition in route.partitions:
            self.batcher.rows[partition].push_back(row)
