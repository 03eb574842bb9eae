"""`z3950d explain`."""

import argparse
import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import cast

from z3950d.catalog.describe import describe
from z3950d.catalog.embedded.store import FILE_NAME
from z3950d.cli.common import FAILED, Commands, add_command, config_file, open_catalog
from z3950d.config import Config
from z3950d.declaration import Dialect
from z3950d.interfaces import IResultSet
from z3950d.query import bib1, pqf, rpn, translate
from z3950d.refusal import Condition, Refusal
from z3950d.wire import diagnostics


def add_query_arguments(parser: argparse.ArgumentParser) -> None:
    languages = parser.add_mutually_exclusive_group()
    for flag, query_type in (("--ccl", translate.CCL), ("--cql", translate.CQL)):
        languages.add_argument(
            flag, dest="query_type", action="store_const", const=query_type, help=f"the query is {flag[2:].upper()}"
        )
    parser.set_defaults(query_type=1)
    parser.add_argument("query", metavar="QUERY", nargs="+", help="words, or PQF such as '@attr 1=4 dog'")


def words_or_pqf(text: str) -> rpn.Rpn:
    return pqf.parse(text) if text.lstrip().startswith(("@", '"')) else rpn.Rpn(rpn.Term((), rpn.as_text(text)))


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "explain", run)
    parser.add_argument(
        "--profile", metavar="NAME", help="by default that of the configuration's first listener, or bath"
    )
    add_query_arguments(parser)


def _accepted(query: rpn.Rpn, dialect: Dialect, condition: Condition) -> Iterator[str]:
    """What the profile would have taken in place of what it refused."""
    table = dialect.declared.attributes
    if condition in (Condition.USE, Condition.USE_REQUIRED):
        yield "Use attributes: " + ", ".join(f"{number} {use.name}" for number, use in table.use.items())
    elif condition in (Condition.COMBINATION, *bib1.CONDITIONS.values()):
        named = (
            next((a.value for a in node.attributes if a.type == rpn.Type.USE), None)
            for node in rpn.walk(query.root)
            if isinstance(node, rpn.Term)
        )
        for value in dict.fromkeys(named):
            try:
                use, label = table.find_use(value)
            except Refusal:
                continue
            choices = (
                f"{type_.name.lower()} ({type_}=) {' '.join(map(str, values))}"
                for type_, values in table.group_of(use).by_type.items()
            )
            yield f"Use {label} accepts: " + "; ".join(choices)


def run(options: argparse.Namespace) -> int:
    """Show how a profile reads a query, or why it refuses it. No server is needed."""
    config = Config.load(config_file(options), options.data, options.profile)
    with ExitStack() as stack:
        has_catalog = config.data and (options.data or os.path.exists(config.data / FILE_NAME))
        rules = config.rules(stack.enter_context(open_catalog(config)).saved_overrides() if has_catalog else None)
    dialect = config.dialect(config.listeners[0], rules)
    text = " ".join(options.query)
    query = None
    print(f"Profile: {dialect.name}")
    try:
        translate.require_type(options.query_type, dialect)
        query = (
            words_or_pqf(text) if options.query_type == 1 else translate.parse_text(options.query_type, text, dialect)
        )
        print(f"Query:   {pqf.write(query)}")
        tree = translate.translate(query, dialect, lambda name: cast(IResultSet, name))
        lines = list(describe(tree, rules))
    except Refusal as refusal:
        print(f"Refused: {diagnostics.describe(dialect.code(refusal.condition), refusal.addinfo)}")
        for line in _accepted(query, dialect, refusal.condition) if query else ():
            print(line)
        return FAILED
    if restating := dialect.restating:
        print(f"{restating.language + ':':9}{restating.restate(tree)}")
    print("Read as:", *lines, sep="\n  ")
    return 0
