module qubessec/chains

go 1.27.3
