package peer;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.ByteBuffer;

/**
 * What is known of a symbol, and its binary form in the repartition topic and the store.
 *
 * <p>The trade and the book each have their own time, which is zero while there is none. {@code
 * mid} is set only if the book is tight, and newer than the trade.
 */
record Leg(
    long traded, BigDecimal last, long booked, BigDecimal bid, BigDecimal ask, BigDecimal mid) {
  static final int MAX_BYTES = 128;
  static final Leg UNKNOWN = new Leg(0, null, 0, null, null, null);

  BigDecimal mark() {
    return mid == null ? last : mid;
  }

  /** Null if the tick says nothing newer. */
  Leg take(Leg tick) {
    boolean newTrade = tick.traded > 0 && tick.traded >= traded;
    boolean newBook = tick.booked > 0 && tick.booked >= booked;
    if (newTrade && newBook) {
      return tick;
    }
    if (newTrade) {
      return new Leg(tick.traded, tick.last, booked, bid, ask, booked > tick.traded ? mid : null);
    }
    if (newBook) {
      BigDecimal newMid = tick.booked >= traded ? tick.mid : null;
      return new Leg(traded, last, tick.booked, tick.bid, tick.ask, newMid);
    }
    return null;
  }

  void pack(ByteBuffer out) {
    out.putLong(traded).put((byte) (booked == traded ? 0 : 1));
    if (booked != traded) {
      out.putLong(booked);
    }
    put(out, last);
    put(out, bid);
    put(out, ask);
    put(out, mid);
  }

  static Leg unpack(ByteBuffer in) {
    long traded = in.getLong();
    long booked = in.get() == 0 ? traded : in.getLong();
    return new Leg(traded, decimal(in), booked, decimal(in), decimal(in), decimal(in));
  }

  static byte[] bytes(ByteBuffer in) {
    byte[] bytes = new byte[in.get()];
    in.get(bytes);
    return bytes;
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
}
