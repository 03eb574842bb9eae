"""The catalogue: stored records and the search index derived from them."""
