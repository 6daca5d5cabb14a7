package peer;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Each root's terms, and each symbol's roots. */
record Book(Map<String, Terms> terms, Map<String, List<String>> rootsOf) {
  /** {@code about} holds the JSON members that are the same in all of the root's prices. */
  record Terms(List<String> symbols, List<BigDecimal> weights, BigDecimal cash, String about) {}

  static Book read(Path file) throws IOException {
    Book book = new Book(new HashMap<>(), new HashMap<>());
    ObjectMapper mapper = new ObjectMapper();
    for (String line : Files.readAllLines(file)) {
      JsonNode record = mapper.readTree(line);
      String root = record.get("root").asText();
      List<String> symbols = new ArrayList<>();
      List<BigDecimal> weights = new ArrayList<>();
      for (Map.Entry<String, JsonNode> leg : record.at("/formula/legs").properties()) {
        symbols.add(leg.getKey());
        weights.add(new BigDecimal(leg.getValue().asText()));
        book.rootsOf.computeIfAbsent(leg.getKey(), symbol -> new ArrayList<>()).add(root);
      }
      String about =
          "\"terms\":%s,\"adjustment_id\":%s,\"memo_number\":%s,\"rev\":2"
              .formatted(record.get("status"), record.get("id"), record.get("memo_number"));
      BigDecimal cash = new BigDecimal(record.at("/formula/cash").asText());
      book.terms.put(root, new Terms(symbols, weights, cash, about));
    }
    return book;
  }
}
