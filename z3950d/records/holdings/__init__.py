"""Holdings: one model, read from the fields of many library systems."""
