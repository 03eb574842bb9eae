"""The Z39.50 target: connections, sessions and one module per service."""
