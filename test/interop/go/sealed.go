// Sealed values, written from docs/reference/formats.md alone.
package main

import (
	"bytes"
	"crypto/hpke"
	"crypto/sha256"
	"encoding/binary"
	"encoding/pem"
	"slices"
	"strings"
)

func sealedInfo(r request) []byte {
	var parts []byte
	for _, text := range []string{r.Namespace, r.Name, r.Entry, strings.Join(slices.Sorted(slices.Values(r.Accounts)), ",")} {
		parts = append(binary.BigEndian.AppendUint16(parts, uint16(len(text))), text...)
	}
	digest := sha256.Sum256(parts)
	return append([]byte("qubessec.io/v1 sealed secret"), digest[:]...)
}

func sealValue(r request) map[string][]byte {
	raw := publicKey(r.PublicKey)
	recipient := sha256.Sum256(raw)
	key := must(must(hpke.NewKEM(r.KEM)).NewPublicKey(raw))
	message := must(hpke.Seal(key, must(hpke.NewKDF(r.KDF)), hpke.AES256GCM(), sealedInfo(r), r.Plaintext))
	return map[string][]byte{"value": append(recipient[:], message...)}
}

func openValue(r request) map[string][]byte {
	block, _ := pem.Decode([]byte(r.PrivateKey))
	key := must(must(hpke.NewKEM(r.KEM)).NewPrivateKey(block.Bytes[len(block.Bytes)-r.SeedLength:]))
	recipient := sha256.Sum256(key.PublicKey().Bytes())
	message, found := bytes.CutPrefix(r.Ciphertext, recipient[:])
	if !found {
		panic("the value is for another key")
	}
	return map[string][]byte{"plaintext": must(hpke.Open(key, must(hpke.NewKDF(r.KDF)), hpke.AES256GCM(), sealedInfo(r), message))}
}
