"""What is indexed for one record, in a form that suits any back end."""

from dataclasses import dataclass, field

from z3950d.catalog.rules import Rules
from z3950d.catalog.text import words
from z3950d.catalog.values import keys_of, values_of
from z3950d.records.model import Flavour, Record

#: A key is cut here. Terms are shorter, so a cut key still starts with any that it started with.
MAX_KEY = 12_000


@dataclass
class Entry:
    """Each table is by access point."""

    #: The words of each field, joined by spaces.
    texts: dict[str, list[str]] = field(default_factory=dict)
    #: Keys, and headings with and without their article. A heading ends in a space.
    keys: dict[str, list[str]] = field(default_factory=dict)
    #: The keys that Scan lists, with their display forms.
    listed: dict[str, dict[str, str]] = field(default_factory=dict)


def entry_for(record: Record, flavour: Flavour, rules: Rules) -> Entry:
    entry = Entry()
    for name, values in values_of(record, flavour, rules).items():
        point = rules[name]
        texts, keys = [], []
        listed: dict[str, str] = {}
        if point.key:
            for forms, text in keys_of(values, point.key):
                keys += [form[:MAX_KEY] for form in forms]
                listed |= dict.fromkeys(forms if point.key.several else forms[:1], text.strip())
        else:
            for value in values:
                if not (found := words(value.text)):
                    continue
                texts.append(heading := " ".join(found))
                if point.has_headings:
                    keys.append((heading + " ")[:MAX_KEY])
                    if skipped := value.article_words(len(found)):
                        heading = " ".join(found[skipped:])
                        keys.append((heading + " ")[:MAX_KEY])
                    listed[heading] = value.display(point.subdivisions)
        if texts:
            entry.texts[name] = texts
        if keys:
            entry.keys[name] = keys
            entry.listed[name] = listed
    return entry
