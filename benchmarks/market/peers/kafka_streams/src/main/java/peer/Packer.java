package peer;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.UnaryOperator;
import org.apache.kafka.clients.producer.internals.BuiltInPartitioner;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;

/**
 * Packs ticks into one record for each partition of the repartition topic, keyed by its number.
 *
 * <p>A tick goes once to a partition, however many of its roots are there. A pack leaves when the
 * quotes that were polled have run out, when it is full, and before a commit.
 */
final class Packer implements Processor<String, byte[], Integer, byte[]> {
  static final String HOOK = "send-packs";
  static final int PARTITIONS = 4;
  private static final int PACK_BYTES = 64 * 1024;

  private final String topic;
  private final UnaryOperator<byte[]> reader;
  private final Map<String, int[]> partitionsOf = new HashMap<>();
  private final ByteBuffer[] packs = new ByteBuffer[PARTITIONS];
  private ProcessorContext<Integer, byte[]> context;
  private BeforeCommit beforeCommit;
  private AtomicLong pollEnd;
  private long timestamp;

  Packer(Book book, String topic, UnaryOperator<byte[]> reader) {
    this.topic = topic;
    this.reader = reader;
    book.rootsOf()
        .forEach(
            (symbol, roots) ->
                partitionsOf.put(
                    symbol, roots.stream().mapToInt(Packer::partitionOf).distinct().toArray()));
    Arrays.setAll(packs, n -> ByteBuffer.allocate(PACK_BYTES));
  }

  static int partitionOf(String root) {
    return BuiltInPartitioner.partitionForKey(root.getBytes(StandardCharsets.UTF_8), PARTITIONS);
  }

  @Override
  public void init(ProcessorContext<Integer, byte[]> context) {
    this.context = context;
    beforeCommit = BeforeCommit.run(context, HOOK, this::sendAll);
    pollEnd = PollEnds.of(new TopicPartition(topic, context.taskId().partition()));
  }

  @Override
  public void process(Record<String, byte[]> quote) {
    int[] partitions = partitionsOf.get(quote.key());
    byte[] tick = partitions == null ? null : reader.apply(quote.value());
    if (tick != null) {
      timestamp = quote.timestamp();
      for (int partition : partitions) {
        if (packs[partition].remaining() < tick.length) {
          send(partition);
        }
        packs[partition].put(tick);
      }
      beforeCommit.needed();
    }
    if (context.recordMetadata().orElseThrow().offset() >= pollEnd.get()) {
      sendAll();
    }
  }

  private void sendAll() {
    for (int partition = 0; partition < PARTITIONS; partition++) {
      send(partition);
    }
  }

  private void send(int partition) {
    ByteBuffer pack = packs[partition];
    if (pack.position() > 0) {
      byte[] ticks = Arrays.copyOf(pack.array(), pack.position());
      pack.clear();
      context.forward(new Record<>(partition, ticks, timestamp));
    }
  }
}
