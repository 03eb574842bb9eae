"""The z3950d command."""
