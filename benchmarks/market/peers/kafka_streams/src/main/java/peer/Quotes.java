package peer;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** Reads and checks a quote. */
final class Quotes {
  private static final JsonFactory JSON = new JsonFactory();
  private static final BigDecimal HALF = new BigDecimal("0.5");
  private static final BigDecimal TIGHT_SPREAD = new BigDecimal("0.05");
  private static final BigDecimal MAX_SPREAD = new BigDecimal("0.1");
  private static final BigDecimal STUB_RATIO = BigDecimal.TEN;
  // The sale conditions that bar a trade. B does too, but not on Nasdaq's tapes.
  private static final String BARRING = "WV7GPUZ4HCNRMQI";
  private static final long MIN_TS = 100_000_000_000L;
  private static final long MAX_SKEW_MS = 60_000;

  /**
   * The symbol and a packed Leg. Null for a quote that is malformed, from the future, not positive
   * or crossed, and for a trade that its conditions bar.
   */
  static byte[] read(byte[] raw) {
    String symbol = null;
    long ts = 0;
    BigDecimal last = null;
    BigDecimal bid = null;
    BigDecimal ask = null;
    boolean barred = false;
    boolean conditionB = false;
    boolean nasdaq = false;
    try (JsonParser in = JSON.createParser(raw)) {
      if (in.nextToken() != JsonToken.START_OBJECT) {
        return null;
      }
      for (String name = in.nextFieldName(); name != null; name = in.nextFieldName()) {
        if (in.nextToken() == JsonToken.VALUE_NULL) {
          continue;
        }
        switch (name) {
          case "symbol" -> symbol = in.getText();
          case "ts" -> ts = in.getLongValue();
          case "last" -> last = price(in);
          case "bid" -> bid = price(in);
          case "ask" -> ask = price(in);
          case "conditions" -> {
            while (in.nextToken() == JsonToken.VALUE_STRING) {
              char letter = in.getTextCharacters()[in.getTextOffset()];
              barred |= BARRING.indexOf(letter) >= 0;
              conditionB |= letter == 'B';
            }
          }
          case "tape" -> nasdaq = "CO".indexOf(in.getTextCharacters()[in.getTextOffset()]) >= 0;
          default -> in.skipChildren();
        }
      }
    } catch (IOException | NumberFormatException unusable) {
      return null;
    }
    return packed(symbol, ts, barred || conditionB && !nasdaq ? null : last, bid, ask);
  }

  /** As `read`, from a quote's fields. */
  static byte[] packed(String symbol, long ts, BigDecimal last, BigDecimal bid, BigDecimal ask) {
    if (symbol == null || symbol.length() > 32) {
      return null;
    }
    if (ts < MIN_TS || ts > System.currentTimeMillis() + MAX_SKEW_MS) {
      return null;
    }
    Leg leg = leg(ts, last, bid, ask);
    if (leg == null) {
      return null;
    }
    byte[] name = symbol.getBytes(StandardCharsets.UTF_8);
    ByteBuffer out = ByteBuffer.allocate(1 + name.length + Leg.MAX_BYTES);
    leg.pack(out.put((byte) name.length).put(name));
    return Arrays.copyOf(out.array(), out.position());
  }

  private static Leg leg(long ts, BigDecimal last, BigDecimal bid, BigDecimal ask) {
    long traded = last == null ? 0 : ts;
    if (bid == null || ask == null) {
      return last == null ? null : new Leg(traded, last, 0, null, null, null);
    }
    if (bid.compareTo(ask) > 0) {
      return null;
    }
    if (ask.compareTo(bid.multiply(STUB_RATIO)) >= 0) {
      return new Leg(traded, last, ts, null, null, null);
    }
    return new Leg(traded, last, ts, bid, ask, last == null ? midpoint(bid, ask) : null);
  }

  /** Null if the book is too wide to have one. */
  private static BigDecimal midpoint(BigDecimal bid, BigDecimal ask) {
    BigDecimal mid = bid.add(ask).multiply(HALF);
    BigDecimal spread = ask.subtract(bid);
    boolean tight =
        spread.compareTo(TIGHT_SPREAD) <= 0 || spread.compareTo(mid.multiply(MAX_SPREAD)) <= 0;
    return tight ? mid : null;
  }

  private static BigDecimal price(JsonParser in) throws IOException {
    return checked(new BigDecimal(in.getTextCharacters(), in.getTextOffset(), in.getTextLength()));
  }

  static BigDecimal checked(BigDecimal value) {
    int scale = value.scale();
    if (value.signum() <= 0 || scale < 0 || scale > 24 || value.precision() - scale > 12) {
      throw new NumberFormatException("not a price");
    }
    return value;
  }
}
