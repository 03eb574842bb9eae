"""The catalogue on an OpenSearch cluster. Only `settings` may be imported without the `opensearch` extra."""
