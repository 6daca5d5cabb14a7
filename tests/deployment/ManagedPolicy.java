import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** The published limits of two managed services, and a stricter house rule, chosen by prefix. */
public class ManagedPolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata topic) {
        String name = topic.topic();
        topic.configs().forEach((key, value) -> {
            boolean tooLarge = key.equals("max.message.bytes") && Long.parseLong(value) > 8 << 20;
            boolean refused = false;
            if (name.startsWith("confluent")) {
                refused = tooLarge
                    || key.equals("segment.bytes") && Long.parseLong(value) < 50 << 20
                    || key.equals("segment.ms") && Long.parseLong(value) < 14_400_000;
            } else if (name.startsWith("serverless")) {
                refused = tooLarge || key.startsWith("segment.") || key.startsWith("min.");
            } else if (name.startsWith("forgetful")) {
                refused = key.equals("retention.ms") && value.equals("-1");
            }
            if (refused) {
                throw new PolicyViolationException("Not on this cluster");
            }
        });
    }

    public void configure(Map<String, ?> configs) {}

    public void close() {}
}
