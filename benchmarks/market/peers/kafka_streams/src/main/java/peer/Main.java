package peer;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.KStream;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.kstream.Repartitioned;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.StoreBuilder;
import org.apache.kafka.streams.state.Stores;

/**
 * The join in Kafka Streams, as its DSL has it or with packed ticks.
 *
 * <p>Arguments: broker, prefix, book, throughput or latency, plain or packed, json or avro.
 */
public final class Main {
  public static void main(String[] args) throws IOException {
    String prefix = args[1];
    Book book = Book.read(Path.of(args[2]));
    UnaryOperator<byte[]> reader = args[5].equals("avro") ? new AvroQuotes()::read : Quotes::read;
    Properties config = config(args[0], prefix, args[3].equals("throughput"));

    StreamsBuilder builder = new StreamsBuilder();
    KStream<String, byte[]> prices;
    if (args[4].equals("packed")) {
      config.put(StreamsConfig.mainConsumerPrefix("interceptor.classes"), PollEnds.class.getName());
      prices = packed(builder, prefix + "quotes", book, reader);
    } else {
      prices = plain(builder, prefix + "quotes", book, reader);
    }
    prices.to(prefix + "prices", Produced.with(Serdes.String(), Serdes.ByteArray()));

    KafkaStreams streams = new KafkaStreams(builder.build(), config);
    Runtime.getRuntime().addShutdownHook(new Thread(streams::close));
    streams.start();
  }

  /** A record of the repartition topic for each tick and root. */
  private static KStream<String, byte[]> plain(
      StreamsBuilder builder, String topic, Book book, UnaryOperator<byte[]> reader) {
    // The cache spares the changelog a record for each tick. Prices do not pass through it.
    builder.addStateStore(legsStore().withCachingEnabled());
    return builder.stream(topic, Consumed.with(Serdes.String(), Serdes.ByteArray()))
        .flatMap((symbol, raw) -> fanOut(book, reader, symbol, raw))
        .repartition(Repartitioned.with(Serdes.String(), Serdes.ByteArray()))
        .processValues(() -> new Pricer(book), Pricer.STORE);
  }

  /** A record of the repartition topic for each poll and partition. */
  private static KStream<String, byte[]> packed(
      StreamsBuilder builder, String topic, Book book, UnaryOperator<byte[]> reader) {
    builder.addStateStore(legsStore());
    builder.addStateStore(new BeforeCommit.Builder(Packer.HOOK));
    builder.addStateStore(new BeforeCommit.Builder(PackPricer.HOOK));
    return builder.stream(topic, Consumed.with(Serdes.String(), Serdes.ByteArray()))
        .process(() -> new Packer(book, topic, reader), Packer.HOOK)
        .repartition(
            Repartitioned.with(Serdes.Integer(), Serdes.ByteArray())
                .withNumberOfPartitions(Packer.PARTITIONS)
                .withStreamPartitioner((name, key, pack, count) -> Optional.of(Set.of(key))))
        .process(() -> new PackPricer(book), Pricer.STORE, PackPricer.HOOK);
  }

  private static StoreBuilder<KeyValueStore<String, byte[]>> legsStore() {
    return Stores.keyValueStoreBuilder(
        Stores.inMemoryKeyValueStore(Pricer.STORE), Serdes.String(), Serdes.ByteArray());
  }

  private static List<KeyValue<String, byte[]>> fanOut(
      Book book, UnaryOperator<byte[]> reader, String symbol, byte[] raw) {
    List<String> roots = book.rootsOf().get(symbol);
    byte[] packed = roots == null ? null : reader.apply(raw);
    if (packed == null) {
      return List.of();
    }
    List<KeyValue<String, byte[]>> routed = new ArrayList<>(roots.size());
    for (String root : roots) {
      routed.add(KeyValue.pair(root, packed));
    }
    return routed;
  }

  private static Properties config(String broker, String prefix, boolean throughput) {
    Properties config = new Properties();
    config.put(StreamsConfig.APPLICATION_ID_CONFIG, prefix + "streams");
    config.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, broker);
    config.put(StreamsConfig.STATE_DIR_CONFIG, "state");
    config.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.AT_LEAST_ONCE);
    config.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, 5000);
    config.put(StreamsConfig.MAX_TASK_IDLE_MS_CONFIG, -1);
    config.put(StreamsConfig.producerPrefix("acks"), "all");
    config.put(StreamsConfig.producerPrefix("linger.ms"), throughput ? 20 : 0);
    if (throughput) {
      config.put(StreamsConfig.producerPrefix("batch.size"), 256 * 1024);
      config.put(StreamsConfig.consumerPrefix("max.poll.records"), 5000);
      config.put(StreamsConfig.consumerPrefix("receive.buffer.bytes"), -1);
      config.put(StreamsConfig.producerPrefix("send.buffer.bytes"), -1);
      config.put(StreamsConfig.BUFFERED_RECORDS_PER_PARTITION_CONFIG, 20_000);
    }
    // It is held still while others are timed, and must not lose its partitions meanwhile.
    config.put(StreamsConfig.consumerPrefix("session.timeout.ms"), 600_000);
    // A partition that was paused or busy is left out of a fetch, and waits until that one ends.
    config.put(StreamsConfig.consumerPrefix("fetch.max.wait.ms"), 10);
    return config;
  }
}
