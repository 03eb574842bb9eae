"""Stored records in SQLite, and how they are changed and offered. Both back ends work on them so."""
