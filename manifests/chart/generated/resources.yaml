# Generated from shared/api by `npm run generate`.
- quantumkemkeypairs
- quantumencapsulatesecrets
- quantumdecapsulatesecrets
- quantumderivedkeys
- quantumsignaturekeypairs
- quantumsignmessages
- quantumverifysignatures
- quantumcertificates
- quantumrandomnumbers
