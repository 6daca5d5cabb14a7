package peer;

import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.apache.kafka.streams.processor.api.FixedKeyProcessor;
import org.apache.kafka.streams.processor.api.FixedKeyProcessorContext;
import org.apache.kafka.streams.processor.api.FixedKeyRecord;
import org.apache.kafka.streams.state.KeyValueStore;

/** Keeps a count and each leg's newest tick for a root, and prices the root on every tick. */
final class Pricer implements FixedKeyProcessor<String, byte[], byte[]> {
  static final String STORE = "legs";
  private static final long MAX_AGE_MS = 1_000_000_000_000L;

  private final Book book;
  private final StringBuilder json = new StringBuilder();
  private FixedKeyProcessorContext<String, byte[]> context;
  private KeyValueStore<String, byte[]> store;

  Pricer(Book book) {
    this.book = book;
  }

  @Override
  public void init(FixedKeyProcessorContext<String, byte[]> context) {
    this.context = context;
    store = context.getStateStore(STORE);
  }

  @Override
  public void process(FixedKeyRecord<String, byte[]> record) {
    Book.Terms terms = book.terms().get(record.key());
    Tick tick = Tick.unpack(ByteBuffer.wrap(record.value()));
    Tick[] legs = new Tick[terms.symbols().size()];
    byte[] stored = store.get(record.key());
    ByteBuffer old = ByteBuffer.wrap(stored == null ? new byte[Long.BYTES] : stored);
    long seq = old.getLong() + 1;
    ByteBuffer state = ByteBuffer.allocate(old.capacity() + record.value().length).putLong(seq);
    while (old.hasRemaining()) {
      int start = old.position();
      Tick known = Tick.unpack(old);
      if (!known.symbol().equals(tick.symbol())) {
        legs[terms.symbols().indexOf(known.symbol())] = known;
        state.put(stored, start, old.position() - start);
      } else if (tick.ts() < known.ts()) {
        return;
      }
    }
    legs[terms.symbols().indexOf(tick.symbol())] = tick;
    state.put(record.value());
    store.put(record.key(), Arrays.copyOf(state.array(), state.position()));
    if (!Arrays.asList(legs).contains(null)) {
      context.forward(record.withValue(price(record.key(), terms, legs, seq)));
    }
  }

  private byte[] price(String root, Book.Terms terms, Tick[] legs, long seq) {
    BigDecimal total = terms.cash();
    BigDecimal bid = total;
    BigDecimal ask = total;
    long newest = 0;
    long oldest = Long.MAX_VALUE;
    for (int n = 0; n < legs.length; n++) {
      Tick leg = legs[n];
      BigDecimal weight = terms.weights().get(n);
      newest = Math.max(newest, leg.ts());
      oldest = Math.min(oldest, leg.ts());
      total = total.add(weight.multiply(leg.last()));
      bid = bid == null || leg.bid() == null ? null : bid.add(weight.multiply(leg.bid()));
      ask = bid == null ? null : ask.add(weight.multiply(leg.ask()));
    }
    json.setLength(0);
    json.append("{\"schema\":1,\"root\":\"").append(root).append("\",\"ts\":").append(newest);
    member("price", total);
    member("bid", bid);
    member("ask", ask);
    json.append(oldest + MAX_AGE_MS < newest ? ",\"state\":\"stale\"," : ",\"state\":\"live\",");
    json.append(terms.about()).append(",\"seq\":").append(seq).append(",\"legs\":{");
    for (Tick leg : legs) {
      json.append('"').append(leg.symbol()).append("\":\"");
      json.append(leg.last().toPlainString()).append("\",");
    }
    json.setLength(json.length() - 1);
    return json.append("}}").toString().getBytes(StandardCharsets.UTF_8);
  }

  private void member(String name, BigDecimal value) {
    json.append(",\"").append(name).append("\":");
    if (value == null) {
      json.append("null");
    } else {
      json.append('"').append(value.stripTrailingZeros().toPlainString()).append('"');
    }
  }
}
