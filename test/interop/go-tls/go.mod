module qubessec/interop-tls

go 1.27.3

require github.com/spiffe/go-spiffe/v2 v2.11.0
