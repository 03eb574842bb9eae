"""Z39.50 as bytes: BER framing, the ASN.1 schema and the codec compiled from it."""
