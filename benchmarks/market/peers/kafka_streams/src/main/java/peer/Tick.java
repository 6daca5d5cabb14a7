package peer;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** A checked quote, and its binary form in the repartition topic and the store. */
record Tick(String symbol, long ts, BigDecimal last, BigDecimal bid, BigDecimal ask) {
  static final int MAX_BYTES = 192;

  byte[] pack() {
    ByteBuffer out = ByteBuffer.allocate(MAX_BYTES);
    byte[] name = symbol.getBytes(StandardCharsets.UTF_8);
    out.put((byte) name.length).put(name).putLong(ts);
    put(out, last);
    put(out, bid);
    put(out, ask);
    return Arrays.copyOf(out.array(), out.position());
  }

  static Tick unpack(ByteBuffer in) {
    String symbol = new String(bytes(in), StandardCharsets.UTF_8);
    return new Tick(symbol, in.getLong(), decimal(in), decimal(in), decimal(in));
  }

  private static void put(ByteBuffer out, BigDecimal value) {
    if (value == null) {
      out.put((byte) -1);
    } else {
      byte[] digits = value.unscaledValue().toByteArray();
      out.put((byte) value.scale()).put((byte) digits.length).put(digits);
    }
  }

  private static BigDecimal decimal(ByteBuffer in) {
    int scale = in.get();
    if (scale < 0) {
      return null;
    }
    int length = in.get(in.position());
    if (length > Long.BYTES) {
      return new BigDecimal(new BigInteger(bytes(in)), scale);
    }
    // Nearly every price fits a long, and BigDecimal is much quicker without a BigInteger.
    long unscaled = 0;
    for (int left = in.get(); left > 0; left--) {
      unscaled = unscaled << 8 | in.get() & 0xff;
    }
    return BigDecimal.valueOf(unscaled, scale);
  }

  private static byte[] bytes(ByteBuffer in) {
    byte[] bytes = new byte[in.get()];
    in.get(bytes);
    return bytes;
  }
}
