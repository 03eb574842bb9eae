"""`z3950d export`."""

import argparse
import sys

from z3950d.cli.common import FAILED, Commands, add_command, config_of, open_catalog
from z3950d.records import stored
from z3950d.records.syntaxes.marcxml import NAMESPACE, as_marcxml


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "export", run)
    parser.add_argument("--database", metavar="NAME", required=True)
    parser.add_argument("--format", choices=["iso2709", "marcxml"], default="iso2709")


def run(options: argparse.Namespace) -> int:
    """Write a database to standard output, in UTF-8 and in load order."""
    out = sys.stdout.buffer
    status = 0
    with open_catalog(config_of(options)) as catalog:
        rows = catalog.export(options.database)
        if options.format == "marcxml":
            out.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<collection xmlns="{NAMESPACE}">\n'.encode())
            out.writelines(as_marcxml(stored.unpack(row.data), row.flavour).encode() for row in rows if row.data)
            out.write(b"</collection>\n")
            return status
        for row in rows:
            if row.data and stored.is_iso2709(row.data):
                out.write(row.data)
            else:
                print(
                    f"z3950d: record {row.number!r} is too long for ISO 2709 and is left out; use --format marcxml",
                    file=sys.stderr,
                )
                status = FAILED
    return status
