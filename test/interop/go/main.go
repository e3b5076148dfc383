// Uses our keys with Go's standard library. It reads one JSON request and writes one JSON answer; bytes are base64.
package main

import (
	"crypto"
	"crypto/hpke"
	"crypto/mlkem"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/json"
	"encoding/pem"
	"os"
)

type request struct {
	PublicKey, PrivateKey string
	Ciphertext, Plaintext []byte
	KEM, KDF, AEAD        uint16
	// For a sealed value.
	Namespace, Name, Entry string
	Accounts               []string
	SeedLength             int
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parse(text string, structure any) {
	block, _ := pem.Decode([]byte(text))
	must(asn1.Unmarshal(block.Bytes, structure))
}

func publicKey(text string) []byte {
	var spki struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}
	parse(text, &spki)
	return spki.Key.Bytes
}

func seed(text string) []byte {
	var pkcs8 struct {
		Version   int
		Algorithm pkix.AlgorithmIdentifier
		Key       []byte
	}
	parse(text, &pkcs8)
	var seed []byte
	must(asn1.UnmarshalWithParams(pkcs8.Key, &seed, "tag:0"))
	return seed
}

func exchange(r request) map[string][]byte {
	var private crypto.Decapsulator
	var public crypto.Encapsulator
	if raw := publicKey(r.PublicKey); len(raw) == mlkem.EncapsulationKeySize768 {
		private, public = must(mlkem.NewDecapsulationKey768(seed(r.PrivateKey))), must(mlkem.NewEncapsulationKey768(raw))
	} else {
		private, public = must(mlkem.NewDecapsulationKey1024(seed(r.PrivateKey))), must(mlkem.NewEncapsulationKey1024(raw))
	}
	sent, ciphertext := public.Encapsulate()
	return map[string][]byte{"received": must(private.Decapsulate(r.Ciphertext)), "sent": sent, "ciphertext": ciphertext}
}

func seal(r request) map[string][]byte {
	key := must(must(hpke.NewKEM(r.KEM)).NewPublicKey(publicKey(r.PublicKey)))
	message := must(hpke.Seal(key, must(hpke.NewKDF(r.KDF)), must(hpke.NewAEAD(r.AEAD)), []byte("info"), r.Plaintext))
	return map[string][]byte{"message": message}
}

func main() {
	var r request
	must(0, json.NewDecoder(os.Stdin).Decode(&r))
	commands := map[string]func(request) map[string][]byte{"exchange": exchange, "seal": seal, "seal-value": sealValue, "open-value": openValue}
	must(0, json.NewEncoder(os.Stdout).Encode(commands[os.Args[1]](r)))
}
