// Writes an age file from the description of our stanza in docs/reference/formats.md, with none of our code.
// Usage: age-peer STANZA-TYPE RAW-PUBLIC-KEY-AS-BASE64URL < plaintext > file
package main

import (
	"encoding/base64"
	"io"
	"log"
	"os"

	"filippo.io/age"
	"filippo.io/hpke"
)

var suites = map[string]struct {
	kem hpke.KEM
	kdf hpke.KDF
}{
	"qubessec.io/mlkem768":      {hpke.MLKEM768(), hpke.HKDFSHA256()},
	"qubessec.io/mlkem1024":     {hpke.MLKEM1024(), hpke.HKDFSHA384()},
	"qubessec.io/mlkem768p256":  {hpke.MLKEM768P256(), hpke.HKDFSHA256()},
	"qubessec.io/mlkem1024p384": {hpke.MLKEM1024P384(), hpke.HKDFSHA384()},
}

type recipient struct {
	stanzaType string
	publicKey  []byte
}

func (r recipient) Wrap(fileKey []byte) ([]*age.Stanza, error) {
	suite := suites[r.stanzaType]
	key := must(suite.kem.NewPublicKey(r.publicKey))
	enc, sender, err := hpke.NewSender(key, suite.kdf, hpke.ChaCha20Poly1305(), []byte(r.stanzaType))
	if err != nil {
		return nil, err
	}
	args := []string{base64.RawStdEncoding.EncodeToString(enc)}
	return []*age.Stanza{{Type: r.stanzaType, Args: args, Body: must(sender.Seal(nil, fileKey))}}, nil
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	file := must(age.Encrypt(os.Stdout, recipient{os.Args[1], must(base64.RawURLEncoding.DecodeString(os.Args[2]))}))
	must(io.Copy(file, os.Stdin))
	if err := file.Close(); err != nil {
		log.Fatal(err)
	}
}
