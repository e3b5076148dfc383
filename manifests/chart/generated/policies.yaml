# Generated from examples/policies by `npm run generate`.
cnsa2:
  compliance: cnsa2
  minKeyLength: 32
fips:
  compliance: fips
hybrid:
  requireHybrid: true
  minSecurityLevel: 3
