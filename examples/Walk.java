// From a new stream to a discovery, with Java 11 or later: java Walk.java
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.regex.Pattern;

public class Walk {
    static final String URL = System.getenv().getOrDefault("ALPHALEDGER_URL", "http://127.0.0.1:8000");
    static final String TOKEN = System.getenv().getOrDefault("ALPHALEDGER_TOKEN", "");
    static final HttpClient CLIENT = HttpClient.newHttpClient();

    public static void main(String[] arguments) throws Exception {
        post("/streams", "{\"name\": \"from-java\", \"procedure\": \"saffron-steady\"}");

        String test = post("/tests/start", "{\"stream\": \"from-java\", \"key\": \"green-button\"}");
        System.out.println("level: " + member(test, "alpha_t"));

        test = post("/tests/" + member(test, "id") + "/finish", "{\"p_value\": 0.0003}");
        System.out.println("discovery: " + member(test, "rejected"));
    }

    static String post(String path, String json) throws Exception {
        var request = HttpRequest.newBuilder(URI.create(URL + path))
                .header("Content-Type", "application/json")
                .header("Authorization", "Bearer " + TOKEN)
                .POST(HttpRequest.BodyPublishers.ofString(json));
        var response = CLIENT.send(request.build(), HttpResponse.BodyHandlers.ofString());
        if (response.statusCode() >= 300) throw new IllegalStateException(response.body());
        return response.body();
    }

    // The JDK has no JSON parser. In a real program, use Jackson or Gson.
    static String member(String json, String name) {
        var found = Pattern.compile("\"" + name + "\":\"?([^\",}]*)").matcher(json);
        return found.results().findFirst().orElseThrow().group(1);
    }
}
