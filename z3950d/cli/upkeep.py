"""`z3950d delete`, `drop` and `backup`."""

import argparse
import sys
from pathlib import Path

from z3950d.cli.common import (
    CommandError,
    Commands,
    add_command,
    config_of,
    counted,
    indexing_progress,
    open_catalog,
    writer_for,
)


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "delete", delete)
    parser.add_argument("--database", metavar="NAME", required=True)
    parser.add_argument("--system-numbers", action="store_true", help="the numbers are system numbers")
    parser.add_argument("numbers", metavar="NUMBER", nargs="+", help="a record's 001")
    parser = add_command(commands, "drop", drop)
    parser.add_argument("--database", metavar="NAME", required=True)
    parser.add_argument("--yes", action="store_true", help="do not ask")
    add_command(commands, "backup", backup).add_argument("destination", metavar="DIR", type=Path)


def delete(options: argparse.Namespace) -> None:
    """Delete records. If any number names no record, or several, nothing is deleted."""
    config = config_of(options)
    with open_catalog(config) as catalog, writer_for(catalog, config) as writer:
        name = catalog.stored_name(options.database)
        count = writer.delete(name, options.numbers, options.system_numbers)
        writer.catch_up(indexing_progress)
    print(f"{name}: {counted(count, 'record')} deleted")


def drop(options: argparse.Namespace) -> None:
    """Delete a database and all its records."""
    config = config_of(options)
    with open_catalog(config) as catalog:
        name = catalog.stored_name(options.database)
        if not options.yes and not sys.stdin.isatty():
            options.parser.error("there is no terminal to ask on; give --yes")
        if not options.yes and input(f"Delete {name} and all its records? [y/N] ").strip().lower() not in ("y", "yes"):
            raise CommandError(f"{name} is kept")
        with writer_for(catalog, config) as writer:
            writer.drop(name)
    print(f"{name}: dropped")


def backup(options: argparse.Namespace) -> None:
    """Copy the catalogue as it is at one moment, even while it is served or loaded.

    The copy is a data folder. To restore it, use it as one: the index is rebuilt at the first start.
    """
    with open_catalog(config_of(options)) as catalog:
        catalog.back_up(options.destination)
    print(f"Copied to {options.destination}")
