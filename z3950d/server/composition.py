"""Which element set and record syntax a request asks for, and rendering records by them."""

import re
from collections.abc import Iterable
from dataclasses import replace

from twisted.logger import Logger

from z3950d.budget import Budget
from z3950d.interfaces import IRecordSyntax
from z3950d.records.filters import ElementSet
from z3950d.records.presentation import Hit, Presentation
from z3950d.records.syntaxes import known_syntaxes
from z3950d.records.syntaxes.marc import MarcSyntax, native_syntax
from z3950d.refusal import Condition, Refusal
from z3950d.server.session import Session
from z3950d.server.target import Selection
from z3950d.wire import oids
from z3950d.wire.codec import Choice, Sequence, external

_log = Logger()

#: So many bytes of stored records may be converted on the reactor, in one request.
_QUICK_BYTES = 64 << 10
_SELF_CONTAINED = {*oids.ISO2709_SYNTAXES.values(), oids.SUTRS, oids.XML, oids.GRS1}


class Composition:
    def __init__(
        self, session: Session, selection: Selection, composition: Choice | None, syntax_oid: str | None, budget: Budget
    ) -> None:
        self._session = session
        self._selection = selection
        self._budget = budget
        self._settings = selection.dialect.declared.records
        self._generic = self._settings.element_sets[self._settings.default_element_set]
        self._specific: dict[str, ElementSet] = {}
        self._converted = 0
        wanted = [syntax_oid] if syntax_oid else []
        form, value = composition or ("none", {})
        if form == "simple":
            self._read_names(value[1])
        elif form == "complex":
            self._read_specification(value)
            wanted = value.get("recordSyntax") or wanted
        self._syntax = known_syntaxes()[self._generic.syntax] if self._generic.syntax else self._choose_syntax(wanted)

    def _choose_syntax(self, wanted: list[str]) -> IRecordSyntax | None:
        offered = self._selection.dialect.syntaxes
        if not wanted:
            return known_syntaxes()[self._settings.default_syntax] if self._settings.default_syntax else None
        for oid in wanted:
            if oid in offered:
                return offered[oid]
        raise Refusal(Condition.RECORD_SYNTAX, wanted[0])

    def _element_set(self, name: bytes) -> ElementSet:
        text, sets = self._session.name(name), self._settings.element_sets
        # An exact match comes first, for a profile may have both B and b.
        for candidate in (text, text.upper(), text.lower(), text or self._settings.default_element_set):
            if candidate in sets:
                return sets[candidate]
        numbered = re.fullmatch(r"(\D*)([0-9]{1,6})", text.upper())
        if numbered and numbered[1] + "#" in sets:
            return replace(sets[numbered[1] + "#"], number=int(numbered[2]))
        raise Refusal(Condition.ELEMENT_SET, text)

    def _for_databases(self, pairs: Iterable[tuple[bytes, ElementSet]]) -> None:
        if not self._settings.database_specific_element_sets:
            raise Refusal(Condition.SPECIFIC_ELEMENT_SETS)
        named = ((self._session.target.find(self._session.name(name), self._budget), each) for name, each in pairs)
        self._specific = {base.stored.name: each for base, each in named if base}

    def _read_names(self, value: bytes | list[Sequence]) -> None:
        if isinstance(value, bytes):
            self._generic = self._element_set(value)
        else:
            self._for_databases((each["dbName"], self._element_set(each["esn"])) for each in value)

    def _specified(self, specification: Sequence) -> ElementSet:
        """A schema's URI is looked up as an element set name."""
        schema_form, schema = specification.get("schema", ("none", None))
        form, name = specification.get("elementSpec", ("none", None))
        if form == "externalEspec" or schema_form == "oid":
            raise Refusal(Condition.COMP_SPEC, schema if schema_form == "oid" else form)
        elements = self._element_set(name) if name else self._generic
        return ElementSet(elements.keep, self._element_set(schema).xml_schema) if schema else elements

    def _read_specification(self, comp_spec: Sequence) -> None:
        if "generic" in comp_spec:
            self._generic = self._specified(comp_spec["generic"])
        if "dbSpecific" in comp_spec:
            self._for_databases((each["db"], self._specified(each["spec"])) for each in comp_spec["dbSpecific"])

    def render(self, hit: Hit) -> Sequence:
        """The record as an EXTERNAL. A refusal concerns this record alone."""
        target = self._session.target
        database = self._selection.bases[hit.database].settings
        negotiated = self._session.negotiated_charset if self._session.negotiated_for_records else None
        presentation = Presentation(
            hit,
            self._settings,
            self._specific.get(hit.database, self._generic),
            negotiated or target.own_charset or self._settings.charset,
            [each for each in (database.filter, target.filter) if each],
            database.syntax,
            self._selection.of_items,
        )
        syntax = self._syntax or known_syntaxes()[native_syntax(presentation)]
        if not (isinstance(syntax, MarcSyntax) and presentation.is_as_stored):
            self._converted += len(hit.data)
            # Other syntaxes may read more than the record: its linked holdings, or files.
            if self._converted > _QUICK_BYTES or syntax.oid not in _SELF_CONTAINED:
                self._budget.slow()
        try:
            return external(self._selection.dialect.oid_of(syntax), syntax.render(presentation), syntax.structured)
        except Refusal:
            raise
        except Exception:
            _log.failure("Cannot render a record of {database} as {syntax}", database=hit.database, syntax=syntax.name)
            raise Refusal(Condition.BAD_RECORD) from None
