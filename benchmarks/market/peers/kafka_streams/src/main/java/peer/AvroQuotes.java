package peer;

import java.io.IOException;
import java.math.BigDecimal;
import java.util.Arrays;
import org.apache.avro.AvroRuntimeException;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.DecoderFactory;

/**
 * Reads the Avro of shapes.py, for one thread. It goes field by field, as Avro's generated classes
 * do at their fastest, and builds no record.
 */
final class AvroQuotes {
  private static final byte[] FRAME = {0, 0, 0, 0, 1};
  private BinaryDecoder in;

  /** As `Quotes.read`. */
  byte[] read(byte[] raw) {
    if (raw.length < FRAME.length || !Arrays.equals(raw, 0, FRAME.length, FRAME, 0, FRAME.length)) {
      return null;
    }
    in = DecoderFactory.get().binaryDecoder(raw, FRAME.length, raw.length - FRAME.length, in);
    try {
      String symbol = in.readString();
      long ts = in.readLong() / 1000;
      BigDecimal last = null;
      if (in.readIndex() == 1) {
        last = price();
        in.readInt();
      }
      boolean hasBook = in.readIndex() == 1;
      return Quotes.packed(symbol, ts, last, hasBook ? price() : null, hasBook ? price() : null);
    } catch (IOException | AvroRuntimeException | NumberFormatException unusable) {
      return null;
    }
  }

  /** A double is its shortest decimal. */
  private BigDecimal price() throws IOException {
    return Quotes.checked(BigDecimal.valueOf(in.readDouble()));
  }
}
