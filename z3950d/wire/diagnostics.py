"""The Bib-1 diagnostic set."""

import csv
from importlib.resources import files

from z3950d.refusal import Condition

_ROWS = list(
    csv.DictReader(files(__package__).joinpath("bib1.tsv").read_text().splitlines(), delimiter="\t", restval="")
)

MEANINGS = {int(row["code"]): row["meaning"] for row in _ROWS}
#: The code that a condition gets where the profile names no other.
CODES = {Condition(name): int(row["code"]) for row in _ROWS for name in row["conditions"].split()}


def describe(code: int, addinfo: str) -> str:
    return f"diagnostic {code} ({MEANINGS.get(code, 'not in Bib-1')})" + (f": {addinfo}" if addinfo else "")
