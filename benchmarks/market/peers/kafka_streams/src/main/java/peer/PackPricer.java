package peer;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;

/**
 * Prices a partition's roots on every tick of a pack. Their legs are objects on the heap, which are
 * read from the store at the start, and written to it before each commit.
 */
final class PackPricer implements Processor<Integer, byte[], String, byte[]> {
  static final String HOOK = "save-legs";

  private static final class Root {
    String name;
    Book.Terms terms;
    Leg[] legs;
    long seq;
    long savedSeq;
  }

  private record Use(Root root, int leg) {}

  private final Book book;
  private final PriceWriter writer = new PriceWriter();
  private final List<Root> roots = new ArrayList<>();
  private final Map<String, List<Use>> usesOf = new HashMap<>();
  private ProcessorContext<String, byte[]> context;
  private KeyValueStore<String, byte[]> store;
  private BeforeCommit beforeCommit;

  PackPricer(Book book) {
    this.book = book;
  }

  @Override
  public void init(ProcessorContext<String, byte[]> context) {
    this.context = context;
    store = context.getStateStore(Pricer.STORE);
    beforeCommit = BeforeCommit.run(context, HOOK, this::save);
    roots.clear();
    usesOf.clear();
    for (String name : book.terms().keySet()) {
      if (Packer.partitionOf(name) == context.taskId().partition()) {
        load(name);
      }
    }
  }

  @Override
  public void process(Record<Integer, byte[]> pack) {
    beforeCommit.needed();
    ByteBuffer ticks = ByteBuffer.wrap(pack.value());
    while (ticks.hasRemaining()) {
      List<Use> uses = usesOf.get(new String(Leg.bytes(ticks), StandardCharsets.UTF_8));
      Leg tick = Leg.unpack(ticks);
      for (Use use : uses) {
        Root root = use.root();
        Leg leg = root.legs[use.leg()].take(tick);
        if (leg == null) {
          continue;
        }
        root.legs[use.leg()] = leg;
        root.seq++;
        if (isMarked(root)) {
          byte[] price = writer.price(root.name, root.terms, root.legs, root.seq);
          context.forward(new Record<>(root.name, price, pack.timestamp()));
        }
      }
    }
  }

  private static boolean isMarked(Root root) {
    for (Leg leg : root.legs) {
      if (leg.mark() == null) {
        return false;
      }
    }
    return true;
  }

  private void load(String name) {
    Root root = new Root();
    root.name = name;
    root.terms = book.terms().get(name);
    root.legs = new Leg[root.terms.symbols().size()];
    byte[] stored = store.get(name);
    ByteBuffer state = stored == null ? null : ByteBuffer.wrap(stored);
    root.seq = root.savedSeq = state == null ? 0 : state.getLong();
    for (int n = 0; n < root.legs.length; n++) {
      root.legs[n] = state == null ? Leg.UNKNOWN : Leg.unpack(state);
      String symbol = root.terms.symbols().get(n);
      usesOf.computeIfAbsent(symbol, unused -> new ArrayList<>()).add(new Use(root, n));
    }
    roots.add(root);
  }

  private void save() {
    ByteBuffer state = ByteBuffer.allocate(1 << 16);
    for (Root root : roots) {
      if (root.seq != root.savedSeq) {
        state.clear().putLong(root.seq);
        for (Leg leg : root.legs) {
          leg.pack(state);
        }
        store.put(root.name, Arrays.copyOf(state.array(), state.position()));
        root.savedSeq = root.seq;
      }
    }
  }
}
