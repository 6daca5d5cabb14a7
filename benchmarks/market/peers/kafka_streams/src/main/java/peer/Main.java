package peer;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.function.UnaryOperator;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.kstream.Repartitioned;
import org.apache.kafka.streams.state.Stores;

/** The join in Kafka Streams: flatMap by root, repartition, and a processor with a store. */
public final class Main {
  public static void main(String[] args) throws IOException {
    String prefix = args[1];
    Book book = Book.read(Path.of(args[2]));
    UnaryOperator<byte[]> reader = args.length > 4 ? new AvroQuotes()::read : Quotes::read;

    StreamsBuilder builder = new StreamsBuilder();
    // The cache spares the changelog a record for each tick. Prices do not pass through it.
    builder.addStateStore(
        Stores.keyValueStoreBuilder(
                Stores.inMemoryKeyValueStore(Pricer.STORE), Serdes.String(), Serdes.ByteArray())
            .withCachingEnabled());
    builder.stream(prefix + "quotes", Consumed.with(Serdes.String(), Serdes.ByteArray()))
        .flatMap((symbol, raw) -> fanOut(book, reader, symbol, raw))
        .repartition(Repartitioned.with(Serdes.String(), Serdes.ByteArray()))
        .processValues(() -> new Pricer(book), Pricer.STORE)
        .to(prefix + "prices", Produced.with(Serdes.String(), Serdes.ByteArray()));

    Properties config = config(args[0], prefix, args[3].equals("throughput"));
    KafkaStreams streams = new KafkaStreams(builder.build(), config);
    Runtime.getRuntime().addShutdownHook(new Thread(streams::close));
    streams.start();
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
    // A partition that was paused or busy is left out of a fetch, and waits until that one ends.
    config.put(StreamsConfig.consumerPrefix("fetch.max.wait.ms"), 10);
    return config;
  }
}
