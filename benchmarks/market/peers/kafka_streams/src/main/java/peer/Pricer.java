package peer;

import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.apache.kafka.streams.processor.api.FixedKeyProcessor;
import org.apache.kafka.streams.processor.api.FixedKeyProcessorContext;
import org.apache.kafka.streams.processor.api.FixedKeyRecord;
import org.apache.kafka.streams.state.KeyValueStore;

/** Keeps a count and each leg's trade and book for a root, and prices the root on every tick. */
final class Pricer implements FixedKeyProcessor<String, byte[], byte[]> {
  static final String STORE = "legs";
  private static final long MAX_AGE_MS = 1_000_000_000_000L;

  private final Book book;
  private final StringBuilder json = new StringBuilder();
  private final ByteBuffer state = ByteBuffer.allocate(1 << 16);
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
    ByteBuffer tick = ByteBuffer.wrap(record.value());
    int moved = terms.symbols().indexOf(new String(Leg.bytes(tick), StandardCharsets.UTF_8));
    byte[] stored = store.get(record.key());
    ByteBuffer old = ByteBuffer.wrap(stored == null ? empty(terms) : stored);
    long seq = old.getLong() + 1;
    state.clear().putLong(seq);
    Leg[] legs = new Leg[terms.symbols().size()];
    boolean marked = true;
    for (int n = 0; n < legs.length; n++) {
      int start = old.position();
      legs[n] = Leg.unpack(old);
      if (n != moved) {
        state.put(old.array(), start, old.position() - start);
      } else {
        int body = tick.position();
        Leg news = Leg.unpack(tick);
        legs[n] = legs[n].take(news);
        if (legs[n] == null) {
          return;
        } else if (legs[n] == news) {
          state.put(tick.position(body));
        } else {
          legs[n].pack(state);
        }
      }
      marked &= legs[n].mark() != null;
    }
    store.put(record.key(), Arrays.copyOf(state.array(), state.position()));
    if (marked) {
      context.forward(record.withValue(price(record.key(), terms, legs, seq)));
    }
  }

  private byte[] empty(Book.Terms terms) {
    state.clear().putLong(0);
    terms.symbols().forEach(symbol -> Leg.UNKNOWN.pack(state));
    return Arrays.copyOf(state.array(), state.position());
  }

  private byte[] price(String root, Book.Terms terms, Leg[] legs, long seq) {
    BigDecimal total = terms.cash();
    BigDecimal bid = total;
    BigDecimal ask = total;
    long newest = 0;
    long oldest = Long.MAX_VALUE;
    for (int n = 0; n < legs.length; n++) {
      Leg leg = legs[n];
      BigDecimal weight = terms.weights().get(n);
      newest = Math.max(newest, Math.max(leg.traded(), leg.booked()));
      oldest = Math.min(oldest, leg.mid() == null ? leg.traded() : leg.booked());
      total = total.add(weight.multiply(leg.mark()));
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
    for (int n = 0; n < legs.length; n++) {
      json.append('"').append(terms.symbols().get(n)).append("\":\"");
      json.append(legs[n].mark().toPlainString()).append("\",");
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
