package peer;

import java.util.Map;
import org.apache.kafka.streams.processor.StateStore;
import org.apache.kafka.streams.processor.StateStoreContext;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.internals.InternalProcessorContext;
import org.apache.kafka.streams.processor.internals.ProcessorNode;
import org.apache.kafka.streams.processor.internals.ProcessorRecordContext;
import org.apache.kafka.streams.state.StoreBuilder;
import org.apache.kafka.streams.state.internals.CacheFlushListener;
import org.apache.kafka.streams.state.internals.CachedStateStore;

/**
 * A store that holds nothing, and lets a processor empty its buffers before each commit.
 *
 * <p>To commit, Kafka Streams flushes its stores' caches, waits until the broker has every record
 * that was sent, and only then commits the offsets. So no offset passes a tick that is still in a
 * buffer. The public API has no such hook: this is the one that its own caches use.
 */
final class BeforeCommit implements StateStore, CachedStateStore<Void, Void> {
  private final String name;
  private boolean open;
  private InternalProcessorContext<?, ?> context;
  private ProcessorNode<?, ?, ?, ?> node;
  private ProcessorRecordContext lastRecord;
  private Runnable flush;

  private BeforeCommit(String name) {
    this.name = name;
  }

  /** For a processor's {@code init}. {@code flush} may forward records and write to stores. */
  static BeforeCommit run(ProcessorContext<?, ?> context, String name, Runnable flush) {
    BeforeCommit hook = context.getStateStore(name);
    hook.context = (InternalProcessorContext<?, ?>) context;
    hook.node = hook.context.currentNode();
    hook.flush = flush;
    return hook;
  }

  /** Says that the record in hand has left something in a buffer. */
  void needed() {
    lastRecord = context.recordContext();
  }

  @Override
  public void flushCache() {
    if (lastRecord == null) {
      return;
    }
    ProcessorNode<?, ?, ?, ?> nodeBefore = context.currentNode();
    ProcessorRecordContext recordBefore = context.recordContext();
    context.setCurrentNode(node);
    context.setRecordContext(lastRecord);
    try {
      flush.run();
      lastRecord = null;
    } finally {
      context.setCurrentNode(nodeBefore);
      context.setRecordContext(recordBefore);
    }
  }

  @Override
  public void clearCache() {
    lastRecord = null;
  }

  @Override
  public boolean setFlushListener(CacheFlushListener<Void, Void> listener, boolean oldValues) {
    return false;
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public void init(StateStoreContext context, StateStore root) {
    context.register(root, (key, value) -> {});
    open = true;
  }

  @Override
  public void close() {
    open = false;
  }

  @Override
  public boolean persistent() {
    return false;
  }

  @Override
  public boolean isOpen() {
    return open;
  }

  record Builder(String name) implements StoreBuilder<BeforeCommit> {
    @Override
    public BeforeCommit build() {
      return new BeforeCommit(name);
    }

    @Override
    public Builder withCachingEnabled() {
      return this;
    }

    @Override
    public Builder withCachingDisabled() {
      return this;
    }

    @Override
    public Builder withLoggingEnabled(Map<String, String> config) {
      throw new UnsupportedOperationException("there is nothing to log");
    }

    @Override
    public Builder withLoggingDisabled() {
      return this;
    }

    @Override
    public Map<String, String> logConfig() {
      return Map.of();
    }

    @Override
    public boolean loggingEnabled() {
      return false;
    }
  }
}
