// Verifies a chain with Go's crypto/x509, which knows ML-DSA from 1.27 on. It prints "ok" or the error.
package main

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"os"
)

func verify(chain, roots []byte) error {
	block, rest := pem.Decode(chain)
	leaf, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return err
	}
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool()}
	options.Roots.AppendCertsFromPEM(roots)
	options.Intermediates.AppendCertsFromPEM(rest)
	_, err = leaf.Verify(options)
	return err
}

func main() {
	var request struct{ Chain, Roots string }
	if err := json.NewDecoder(os.Stdin).Decode(&request); err != nil {
		panic(err)
	}
	if err := verify([]byte(request.Chain), []byte(request.Roots)); err != nil {
		fmt.Print(err)
		return
	}
	fmt.Print("ok")
}
