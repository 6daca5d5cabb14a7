package peer;

import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;

/** Sums a root's legs and writes its price as JSON, for one thread. */
final class PriceWriter {
  private static final long MAX_AGE_MS = 1_000_000_000_000L;

  private final StringBuilder json = new StringBuilder();

  byte[] price(String root, Book.Terms terms, Leg[] legs, long seq) {
    BigDecimal total = terms.cash();
    BigDecimal bid = total;
    BigDecimal ask = total;
    long newest = 0;
    long oldest = Long.MAX_VALUE;
    for (int n = 0; n < legs.length; n++) {
      Leg leg = legs[n];
      BigDecimal weight = terms.weights().get(n);
      newest = Math.max(newest, Math.max(leg.traded(), leg.booked()));
      oldest = Math.min(oldest, leg.mid() == null ? leg.traded() : leg.booked());
      total = total.add(weight.multiply(leg.mark()));
      bid = bid == null || leg.bid() == null ? null : bid.add(weight.multiply(leg.bid()));
      ask = bid == null ? null : ask.add(weight.multiply(leg.ask()));
    }
    json.setLength(0);
    json.append("{\"schema\":1,\"root\":\"").append(root).append("\",\"ts\":").append(newest);
    member("price", total);
    member("bid", bid);
    member("ask", ask);
    json.append(oldest + MAX_AGE_MS < newest ? ",\"state\":\"stale\"," : ",\"state\":\"live\",");
    json.append(terms.about()).append(",\"seq\":").append(seq).append(",\"legs\":{");
    for (int n = 0; n < legs.length; n++) {
      json.append('"').append(terms.symbols().get(n)).append("\":\"");
      json.append(legs[n].mark().toPlainString()).append("\",");
    }
    json.setLength(json.length() - 1);
    return json.append("}}").toString().getBytes(StandardCharsets.UTF_8);
  }

  private void member(String name, BigDecimal value) {
    json.append(",\"").append(name).append("\":");
    if (value == null) {
      json.append("null");
    } else {
      json.append('"').append(value.stripTrailingZeros().toPlainString()).append('"');
    }
  }
}
