package peer;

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

  private final Book book;
  private final PriceWriter writer = new PriceWriter();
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
      context.forward(record.withValue(writer.price(record.key(), terms, legs, seq)));
    }
  }

  private byte[] empty(Book.Terms terms) {
    state.clear().putLong(0);
    terms.symbols().forEach(symbol -> Leg.UNKNOWN.pack(state));
    return Arrays.copyOf(state.array(), state.position());
  }
}
