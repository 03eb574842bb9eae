"""The Sort service."""

from collections.abc import Sequence as Several

from z3950d.budget import Budget
from z3950d.interfaces import IResultSet
from z3950d.query import rpn
from z3950d.query.tree import SortKey
from z3950d.refusal import Condition, Refusal
from z3950d.server.explain import ExplainSet
from z3950d.server.session import Note, Session
from z3950d.wire import oids
from z3950d.wire.codec import Choice, Sequence

_SUCCESS, _FAILURE = 0, 2
_UNCHANGED = 3
_ASCENDING, _DESCENDING = 0, 1
_CASE_SENSITIVE, _CASE_INSENSITIVE = 0, 1


def refused(diagnostic: Sequence) -> Sequence:
    return {"sortStatus": _FAILURE, "resultSetStatus": _UNCHANGED, "diagnostics": [("defaultFormat", diagnostic)]}


def _access_points(session: Session, use: int | str | None) -> tuple[tuple[str, ...], str]:
    fields = {name.lower(): number for name, number in session.declared.sort.fields.items()}
    try:
        found, _ = session.declared.attributes.find_use(
            fields.get(use.lower(), use) if isinstance(use, str) else use or 0
        )
    except Refusal:
        raise Refusal(Condition.SORT_KEY, use or "no Use attribute") from None
    return found.search, str(use)


def _named(session: Session, key: Choice) -> int | str | None:
    """The Use, field name or element set name in a sort key."""
    form, value = key
    if form == "sortAttributes":
        return session.declared.attributes.sent(rpn.attributes_from_wire(value["list"], session.name), value["id"]).get(
            rpn.Type.USE
        )
    if form == "elementSpec":
        form, value = value.get("elementSpec", ("none", None))
        if form != "elementSetName":
            raise Refusal(Condition.SORT_KEY, "an element specification must name an element set")
    return session.name(value)


def _key(session: Session, spec: Sequence, databases: Several[str]) -> SortKey:
    if spec["sortRelation"] not in (_ASCENDING, _DESCENDING):
        raise Refusal(Condition.SORT_RELATION, spec["sortRelation"])
    if spec["caseSensitivity"] not in (_CASE_SENSITIVE, _CASE_INSENSITIVE):
        raise Refusal(Condition.SORT_CASE, spec["caseSensitivity"])
    form, element = spec["sortElement"]
    if form == "generic":
        keys = dict.fromkeys(map(str.casefold, databases), element)
    else:
        keys = {session.target.key_for(session.name(each["databaseName"])): each["dbSort"] for each in element}
    access_points, label = {}, ""
    for database in databases:
        if database.casefold() not in keys:
            raise Refusal(Condition.SORT_KEY, f"no key for {database}")
        access_points[database], label = _access_points(session, _named(session, keys[database.casefold()]))
    action, stand_in = spec.get("missingValueAction", ("null", None))
    return SortKey(
        access_points,
        descending=spec["sortRelation"] == _DESCENDING,
        case_sensitive=spec["caseSensitivity"] == _CASE_SENSITIVE,
        missing=session.text(stand_in) if action == "missingValueData" else None,
        missing_aborts=action == "abort",
        label=label,
    )


def _sorted(session: Session, sets: Several[IResultSet], keys: Several[SortKey], budget: Budget) -> IResultSet:
    limits = session.declared.limits
    if len(keys) > limits.sort_keys:
        raise Refusal(Condition.TOO_MANY_SORT_KEYS, limits.sort_keys)
    for at, key in enumerate(keys):
        if any(
            (key.access_points, key.case_sensitive) == (other.access_points, other.case_sensitive)
            for other in keys[:at]
        ):
            raise Refusal(Condition.DUPLICATE_SORT_KEYS, key.label)
    if sum(each.count for each in sets) > limits.sort_records:
        raise Refusal(Condition.SORT_TOO_LARGE, limits.sort_records)
    return session.target.catalog.sort(sets, keys, budget)


def within_search(session: Session, found: IResultSet, sort: Several[rpn.SortBy], budget: Budget) -> IResultSet:
    """Sort as a CQL query's sortBy asks."""
    session.require("sort")
    keys = []
    for each in sort:
        points, label = _access_points(
            session, session.declared.attributes.sent(each.attributes, oids.BIB1).get(rpn.Type.USE)
        )
        keys.append(SortKey(dict.fromkeys(found.databases, points), each.descending, each.case_sensitive, label=label))
    return _sorted(session, [found], keys, budget)


async def answer(session: Session, request: Sequence, note: Note) -> Sequence:
    session.require("sort")
    inputs = list(dict.fromkeys(map(session.name, request["inputResultSetNames"])))
    output = session.name(request["sortedResultSetName"])
    note["set"] = "+".join(inputs)
    if not inputs or not output:
        raise Refusal(Condition.SORT_WITHOUT_NAME)
    sets = [each for each in map(session.result_sets.get, inputs) if not isinstance(each, ExplainSet)]
    if len(sets) < len(inputs) or not request["sortSequence"]:
        raise Refusal(
            Condition.ILLEGAL_SORT, "Explain records cannot be sorted" if request["sortSequence"] else "no sort key"
        )
    session.result_sets.check_room(output)

    def job(budget: Budget) -> IResultSet:
        budget.slow()
        databases = list(dict.fromkeys(name for each in sets for name in each.databases))
        return _sorted(session, sets, [_key(session, spec, databases) for spec in request["sortSequence"]], budget)

    found = await session.work(job)
    session.result_sets.put(output, found)
    note["hits"] = found.count
    return {"sortStatus": _SUCCESS} | ({"resultCount": found.count} if "resultCount" in session.options else {})
