"""The bundled profiles, one folder each."""
