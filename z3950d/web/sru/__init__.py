"""SRU 1.1, 1.2 and 2.0, as a front on the same services that Z39.50 has."""
