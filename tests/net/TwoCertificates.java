import java.io.DataInputStream;
import java.io.File;
import java.io.FileInputStream;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** Reads a greeting, with right.p12 and wrong.p12 in one keystore, in either order. Takes a port and a CA file. */
public class TwoCertificates {
    static final char[] PASSWORD = "secret".toCharArray();

    public static void main(String[] arguments) throws Exception {
        var authorities = emptyStore();
        var authority = CertificateFactory.getInstance("X.509").generateCertificate(new FileInputStream(arguments[1]));
        authorities.setCertificateEntry("ca", authority);
        var trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        trust.init(authorities);

        for (var files : new String[][] {{"right.p12", "wrong.p12"}, {"wrong.p12", "right.p12"}}) {
            var store = emptyStore();
            for (var file : files) {
                var one = KeyStore.getInstance(new File(file), PASSWORD);
                store.setKeyEntry("key" + store.size(), one.getKey("it", PASSWORD), PASSWORD, one.getCertificateChain("it"));
            }
            var keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
            keys.init(store, PASSWORD);
            for (var version : new String[] {"TLSv1.2", "TLSv1.3"}) {
                var context = SSLContext.getInstance(version);
                context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
                try (var socket = context.getSocketFactory().createSocket("127.0.0.1", Integer.parseInt(arguments[0]))) {
                    var input = new DataInputStream(socket.getInputStream());
                    var frame = new String(input.readNBytes(input.readInt() - 4));
                    System.out.println(frame.contains("<greeting") ? "greeted" : frame);
                }
            }
        }
    }

    static KeyStore emptyStore() throws Exception {
        var store = KeyStore.getInstance("JKS");
        store.load(null, null);
        return store;
    }
}
