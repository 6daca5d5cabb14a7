package peer;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.math.BigDecimal;

/** Reads and checks a quote. */
final class Quotes {
  private static final JsonFactory JSON = new JsonFactory();
  private static final BigDecimal HALF = new BigDecimal("0.5");
  private static final long MIN_TS = 100_000_000_000L;
  private static final long MAX_SKEW_MS = 60_000;

  /** Null for a quote that is malformed, from the future, not positive, or crossed. */
  static Tick read(byte[] raw) {
    String symbol = null;
    long ts = 0;
    BigDecimal last = null;
    BigDecimal bid = null;
    BigDecimal ask = null;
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
          default -> in.skipChildren();
        }
      }
    } catch (IOException | NumberFormatException unusable) {
      return null;
    }
    if (symbol == null || symbol.length() > 32) {
      return null;
    }
    if (ts < MIN_TS || ts > System.currentTimeMillis() + MAX_SKEW_MS) {
      return null;
    }
    if (bid == null || ask == null) {
      return last == null ? null : new Tick(symbol, ts, last, null, null);
    }
    if (bid.compareTo(ask) > 0) {
      return null;
    }
    return new Tick(symbol, ts, last == null ? bid.add(ask).multiply(HALF) : last, bid, ask);
  }

  private static BigDecimal price(JsonParser in) throws IOException {
    BigDecimal value =
        new BigDecimal(in.getTextCharacters(), in.getTextOffset(), in.getTextLength());
    int scale = value.scale();
    if (value.signum() <= 0 || scale < 0 || scale > 24 || value.precision() - scale > 12) {
      throw new NumberFormatException("not a price");
    }
    return value;
  }
}
