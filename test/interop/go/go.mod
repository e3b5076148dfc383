module qubessec/interop

go 1.26.0
