"""The Bib-1 diagnostic set, and the Union Catalogue Profile's codes for updates."""

import csv
from importlib.resources import files

from z3950d.refusal import Condition
from z3950d.wire import oids

_ROWS = list(
    csv.DictReader(files(__package__).joinpath("bib1.tsv").read_text().splitlines(), delimiter="\t", restval="")
)

MEANINGS = {int(row["code"]): row["meaning"] for row in _ROWS}
#: The code that a condition gets where the profile names no other.
CODES = {Condition(name): int(row["code"]) for row in _ROWS for name in row["conditions"].split()}


def set_of(code: int) -> str:
    """Bib-1 has no code in the 900s."""
    return oids.ES_DIAGNOSTICS if 900 <= code < 1000 else oids.BIB1_DIAGNOSTICS


def describe(code: int, addinfo: str) -> str:
    return f"diagnostic {code} ({MEANINGS.get(code, 'not in Bib-1')})" + (f": {addinfo}" if addinfo else "")
