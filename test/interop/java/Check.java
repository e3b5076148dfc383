import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.InputStreamReader;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Security;
import java.security.Signature;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.HexFormat;
import javax.crypto.KeyGenerator;
import org.bouncycastle.jcajce.spec.ContextParameterSpec;
import org.bouncycastle.jcajce.spec.KEMExtractSpec;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.pqc.jcajce.provider.BouncyCastlePQCProvider;

/** Uses our keys with Bouncy Castle. Each line in is a command, an OID and hex arguments; each line out is its result. */
public class Check {
  static final HexFormat HEX = HexFormat.of();

  static X509Certificate certificate(String hex) throws Exception {
    var bytes = new ByteArrayInputStream(HEX.parseHex(hex));
    return (X509Certificate) CertificateFactory.getInstance("X.509", "BC").generateCertificate(bytes);
  }

  static PrivateKey privateKey(String oid, String hex) throws Exception {
    return KeyFactory.getInstance(oid).generatePrivate(new PKCS8EncodedKeySpec(HEX.parseHex(hex)));
  }

  static String answer(String command, String oid, String[] args) throws Exception {
    switch (command) {
      case "issued":
        certificate(args[0]).checkValidity();
        certificate(args[0]).verify(certificate(args[1]).getPublicKey(), "BC");
        return "true";
      case "verify":
        var verifier = Signature.getInstance(oid, "BC");
        verifier.initVerify(certificate(args[0]).getPublicKey());
        if (!args[3].isEmpty()) verifier.setParameter(new ContextParameterSpec(HEX.parseHex(args[3])));
        verifier.update(HEX.parseHex(args[1]));
        return String.valueOf(verifier.verify(HEX.parseHex(args[2])));
      case "sign":
        var signer = Signature.getInstance(oid, "BC");
        signer.initSign(privateKey(oid, args[0]));
        signer.update(HEX.parseHex(args[1]));
        return HEX.formatHex(signer.sign());
      case "decapsulate":
        var generator = KeyGenerator.getInstance(oid);
        generator.init(new KEMExtractSpec.Builder(privateKey(oid, args[0]), HEX.parseHex(args[1]), "AES", 256).withNoKdf().build());
        return HEX.formatHex(generator.generateKey().getEncoded());
      default:
        throw new IllegalArgumentException(command);
    }
  }

  public static void main(String[] unused) throws Exception {
    Security.insertProviderAt(new BouncyCastleProvider(), 1);
    Security.insertProviderAt(new BouncyCastlePQCProvider(), 2);
    var input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      var words = line.split(" ", 3);
      try {
        System.out.println(answer(words[0], words[1], words[2].split(" ", -1)));
      } catch (Exception error) {
        System.out.println(error.toString().replace('\n', ' '));
      }
    }
  }
}
