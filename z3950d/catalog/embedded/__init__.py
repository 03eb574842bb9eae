"""The embedded catalogue: SQLite holds the records, and Tantivy an index derived from them."""
