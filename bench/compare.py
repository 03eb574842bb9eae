"""Time Zebra and z3950d side by side, on one MARC 21 file in UTF-8. Needs Debian's idzebra-2.0.

usage: python bench/compare.py FILE [FOLDER]

A FOLDER keeps both indexes, and a later run with it skips the loading.
"""

import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from math import nan
from pathlib import Path
from typing import NamedTuple

from servers import DATABASE, ZEBRA, ZEBRA_CFG, start, z3950d
from zoom import Connection

from z3950d.records import stored
from z3950d.records.readers import read_records
from z3950d.records.readers.incoming import Incoming

ROUNDS, CLIENTS = 5, 32
TEN = {"count": "10", "preferredRecordSyntax": "usmarc", "elementSetName": "F"}
Titles = list[list[str]]


class Work(NamedTuple):
    name: str
    #: From two neighbouring words of a title.
    query: str
    options: dict[str, str] = TEN
    per_round: int = 200
    #: With its stock tables, Zebra refuses to sort, and to negotiate MARC-8.
    zebra_can: bool = True


CORE = [
    Work("title word, count", "@attr 1=4 {0}", {}),
    Work("title word", "@attr 1=4 {0}"),
    Work("two-word AND", "@and @attr 1=4 {0} @attr 1=4 {1}"),
    Work("phrase", '@attr 1=4 @attr 4=1 "{0} {1}"'),
    Work("right truncation", "@attr 1=4 @attr 5=1 {0:.4}"),
    Work("Scan", "@attr 1=4 @attr 6=3 {0}", {"number": "20"}),
]
OTHERS = [
    Work("connect, search, one record", "@attr 1=4 {0}", TEN | {"count": "1"}, 50),
    Work("left truncation", "@attr 1=4 @attr 5=2 {2}", TEN, 30),
    Work("sort", "@attr 1=4 {3}", {}, 2, False),
    Work("MARCXML", "@attr 1=4 {0}", TEN | {"preferredRecordSyntax": "xml"}, 50),
    Work("MARC-8", "@attr 1=4 {0}", TEN | {"charset": "marc-8"}, 50, False),
]


def load(folder: Path, file: Path) -> None:
    with file.open("rb") as source, (folder / "records.mrc").open("wb") as plain:
        plain.writelines(each.data for each in read_records(source) if isinstance(each, Incoming))
    (folder / "zebra").mkdir()
    (folder / "zebra.cfg").write_text(ZEBRA_CFG.replace("register: .", "register: zebra") + "storeData: 1\n")
    commands = {
        "zebra": ["zebraidx", "-v", "none", "-d", DATABASE, "update", "records.mrc"],
        "z3950d": ["z3950d", "load", "--data", "z3950d", "--database", DATABASE, "records.mrc"],
    }
    for name, command in commands.items():
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        size = sum(path.stat().st_size for path in (folder / name).rglob("*"))
        print(f"load, {name}: {time.perf_counter() - started:.0f} s, {size / 1e6:.0f} MB on disk", flush=True)


def titles_of(path: Path) -> Titles:
    records = (stored.unpack(data + b"\x1d") for data in path.read_bytes().split(b"\x1d")[:-1])
    texts = (field.first("a").lower() for record in records if (field := record.get("245")))
    return [words for text in texts if text.isascii() and len(words := re.findall("[a-z0-9]+", text)) > 1]


def queries(work: Work, titles: Titles, sortable: list[str], rng: random.Random) -> Iterator[str]:
    """Without end, from neighbouring words of four letters or more."""
    while True:
        words = rng.choice(titles)
        at = rng.randrange(len(words) - 1)
        if min(len(words[at]), len(words[at + 1])) >= 4:
            yield work.query.format(words[at], words[at + 1], words[at][-5:], rng.choice(sortable))


def asker(work: Work, port: int, stack: ExitStack) -> Callable[[str], int]:
    records = int(work.options.get("count", 0))

    def anew(query: str) -> int:
        connection = Connection(port, DATABASE, **work.options)
        try:
            return connection.hits(query, records)
        finally:
            connection.close()

    if work.name.startswith("connect"):
        return anew
    connection = Connection(port, DATABASE, **work.options)
    stack.callback(connection.close)
    if work.name == "Scan":
        return connection.scan
    return lambda query: connection.hits(query, records, "1=4 <i" if work.name == "sort" else "")


def timed(ask: Callable[[str], int], asked: list[str]) -> tuple[list[float], int]:
    times, hits = [], 0
    for query in asked:
        started = time.perf_counter()
        count = ask(query)
        times.append(time.perf_counter() - started)
        if count < 0:
            raise SystemExit(f"diagnostic {-count} for {query}")
        hits += count
    return times, hits


def summary(times: list[float]) -> str:
    if not times:
        return "- | -"
    centiles = statistics.quantiles(times, n=100, method="inclusive")
    return f"{centiles[49] * 1e3:.2f} | {centiles[98] * 1e3:.2f}"


def compare(ports: dict[str, int], titles: Titles) -> None:
    rng = random.Random(1)
    frequencies = Counter(word for words in titles for word in set(words))
    sortable = sorted(frequencies, key=lambda word: (abs(frequencies[word] - 10_000), word))[:5]
    print("| Work | Zebra median, ms | p99 | z3950d median, ms | p99 | Ratio | Mean hits |\n" + "|---" * 7 + "|")
    ratios = []
    for work in CORE + OTHERS:
        source = queries(work, titles, sortable, rng)
        times, hits = defaultdict(list), Counter[str]()
        for round_ in range(ROUNDS):
            asked = [next(source) for _ in range(work.per_round)]
            for name in sorted(ports, reverse=round_ % 2 == 1) if work.zebra_can else ["z3950d"]:
                with ExitStack() as stack:
                    more, found = timed(asker(work, ports[name], stack), asked)
                times[name] += more
                hits[name] += found
        ratios.append(statistics.median(times["Zebra"] or [nan]) / statistics.median(times["z3950d"]))
        ratio = f"{ratios[-1]:.2f}" if work.zebra_can else "-"
        means = " and ".join(f"{hits[name] / len(times[name]):,.0f}" for name in ports if times[name])
        print(f"| {work.name} | {summary(times['Zebra'])} | {summary(times['z3950d'])} | {ratio} | {means} |")
    print(f"\nGeometric mean of the first {len(CORE)}: {statistics.geometric_mean(ratios[: len(CORE)]):.2f}")

    searches = [queries(work, titles, sortable, rng) for work in CORE[1:5]]
    batches = [[next(rng.choice(searches)) for _ in range(200)] for _ in range(CLIENTS)]
    for name, port in ports.items():
        with ExitStack() as stack, ThreadPoolExecutor(CLIENTS) as pool:
            askers = [asker(CORE[1], port, stack) for _ in batches]
            started = time.perf_counter()
            all_times = [each for more, _ in pool.map(timed, askers, batches) for each in more]
            rate = len(all_times) / (time.perf_counter() - started)
        print(f"{CLIENTS} clients, {name}: {rate:.0f} searches a second; median | p99 in ms: {summary(all_times)}")


def main(file: str, kept: str | None = None) -> None:
    with ExitStack() as stack:
        folder = Path(kept or stack.enter_context(tempfile.TemporaryDirectory()))
        if not (folder / "z3950d").exists():
            folder.mkdir(exist_ok=True)
            load(folder, Path(file))
        ports = {"Zebra": start(stack, folder, ZEBRA), "z3950d": start(stack, folder, z3950d("--data", "z3950d"))}
        compare(ports, titles_of(folder / "records.mrc"))


if __name__ == "__main__":
    main(*sys.argv[1:])
