"""Holdings statements as text, from MARC 21's captions (853-855) and values (863-865)."""

from z3950d.records.model import Field

#: The tag of the captions for each tag of values.
CAPTIONS = {"863": "853", "864": "854", "865": "855"}

_MONTHS = "Jan. Feb. Mar. Apr. May June July Aug. Sept. Oct. Nov. Dec.".split()  # noqa: SIM905
_PERIODS = {
    f"{number:02}": name
    for number, name in [*enumerate(_MONTHS, 1), *enumerate(["Spring", "Summer", "Autumn", "Winter"], 21)]
}


def _level(caption: str, value: str) -> str:
    if caption.startswith(("(month", "(season")):
        return "/".join(_PERIODS.get(period, period) for period in value.split("/"))
    # A caption in parentheses names the level and is not shown.
    return value if caption.startswith("(") else caption + value


def statement(values: Field, captions: Field | None) -> str:
    """For example `v.1:no.1(1948:Jan.)-v.27:no.4(2007:Dec.)`."""

    def end(which: int) -> str:
        def levels(codes: str) -> str:
            found = ((code, text.split("-")[which].strip()) for code, text in values.subfields if code in codes)
            return ":".join(
                _level(captions.first(code).strip() if captions else "", text) for code, text in found if text
            )

        enumeration, chronology = levels("abcdef"), levels("ijkl")
        return f"{enumeration}({chronology})" if enumeration and chronology else enumeration or chronology

    first, last = end(0), end(-1)
    still_open = any(text.strip().endswith("-") for _, text in values.subfields)
    return f"{first}-" if still_open else first if first == last else f"{first}-{last}"
