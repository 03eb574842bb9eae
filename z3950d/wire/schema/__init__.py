"""The ASN.1 of Z39.50-1995 as pyasn1 types: the one definition of the protocol."""
