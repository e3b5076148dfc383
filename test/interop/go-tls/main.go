// The other end of a tunnel, written as a Go program would be with go-spiffe.
//
//	go-tls server FOLDER PEER PORT   answers each connection with what it saw, then echoes
//	go-tls client FOLDER PEER PORT   prints what it saw, sends its input and prints the answer
//
// FOLDER holds tls.crt, tls.key and ca.crt. PEER is the SPIFFE ID that the other end must have.
package main

import (
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/spiffe/go-spiffe/v2/bundle/x509bundle"
	"github.com/spiffe/go-spiffe/v2/spiffeid"
	"github.com/spiffe/go-spiffe/v2/spiffetls/tlsconfig"
	"github.com/spiffe/go-spiffe/v2/svid/x509svid"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func describe(conn *tls.Conn) string {
	state := conn.ConnectionState()
	peer := state.PeerCertificates[0]
	return fmt.Sprintln(state.CurveID, peer.PublicKeyAlgorithm, must(x509svid.IDFromCert(peer)))
}

func main() {
	role, folder, address := os.Args[1], os.Args[2], "127.0.0.1:"+os.Args[4]
	peer := spiffeid.RequireFromString(os.Args[3])
	// Load applies the rules for an X.509-SVID to our own certificate, and the configurations apply them to the peer's.
	svid := must(x509svid.Load(filepath.Join(folder, "tls.crt"), filepath.Join(folder, "tls.key")))
	bundle := must(x509bundle.Load(peer.TrustDomain(), filepath.Join(folder, "ca.crt")))

	if role == "client" {
		conn := must(tls.Dial("tcp", address, tlsconfig.MTLSClientConfig(svid, bundle, tlsconfig.AuthorizeID(peer))))
		fmt.Print(describe(conn))
		must(io.Copy(conn, os.Stdin))
		must(0, conn.CloseWrite())
		must(io.Copy(os.Stdout, conn))
		return
	}
	listener := must(tls.Listen("tcp", address, tlsconfig.MTLSServerConfig(svid, bundle, tlsconfig.AuthorizeID(peer))))
	for {
		conn := must(listener.Accept()).(*tls.Conn)
		if conn.Handshake() == nil {
			must(io.WriteString(conn, describe(conn)))
			must(io.Copy(conn, conn))
		}
		conn.Close()
	}
}
