import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Arguments: BROKER TOPIC CODEC... Sends each line of input once per codec, with CODEC in it replaced. */
class Producer {
  public static void main(String[] args) throws Exception {
    var lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8)).lines().toList();
    for (String codec : List.of(args).subList(2, args.length)) {
      // Batches large enough to span several of each codec's blocks.
      Map<String, Object> settings =
          Map.of("bootstrap.servers", args[0], "compression.type", codec, "batch.size", 500_000, "linger.ms", 5000);
      try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
        var sent = lines.stream()
            .map(line -> producer.send(new ProducerRecord<>(args[1], line.replace("CODEC", codec))))
            .toList();
        producer.flush();
        for (var each : sent) each.get();
      }
    }
  }
}
