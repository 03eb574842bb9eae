"""Load a MARC 21 file into three OpenSearch nodes, serve it from two z3950d nodes, and kill one of the first.

usage: python bench/cluster.py FILE [DATA]

Every count is held against the embedded catalogue's. DATA is a data folder that has the file as `bench` already.
"""

import hashlib
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from servers import DATABASE, start, z3950d
from works import CORE, OTHERS, asker, queries, summary, timed, titles_of

from z3950d.cli.client import Client
from z3950d.query import pqf, rpn

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from tests.cluster.drill import Drill
from tests.cluster.nodes import Nodes

QUERIES, SECONDS = 200, 30


def load(flag: str, where: Path, file: Path) -> float:
    started = time.perf_counter()
    subprocess.run(["z3950d", "load", flag, where, "--database", DATABASE, file], check=True, capture_output=True)
    return time.perf_counter() - started


def digest(flag: str, where: Path) -> str:
    exported = subprocess.run(
        ["z3950d", "export", flag, where, "--database", DATABASE], check=True, capture_output=True
    )
    return hashlib.sha256(exported.stdout).hexdigest()


def lister(port: int, stack: ExitStack) -> Callable[[str], object]:
    """Gives the ten headings on either side of a term, with their counts."""
    client = stack.enter_context(closing(Client("127.0.0.1", port)))
    client.init(None)
    request = {"databaseNames": [DATABASE.encode()], "numberOfTermsRequested": 20, "preferredPositionInResponse": 11}

    def listed(query: str) -> object:
        response = client.ask("scan", request | {"termListAndStartPoint": rpn.term_to_wire(pqf.parse(query).root)})
        return [(each["term"], each["globalOccurrences"]) for _, each in response["entries"]["entries"]]

    return listed


def compare(stack: ExitStack, embedded: int, ports: list[int], file: Path) -> dict[str, int]:
    """Returns the count of each search."""
    titles, rng, counts = titles_of(file), random.Random(1), {}
    print("| Work | Median, ms | p99 | Equal |\n" + "|---" * 4 + "|")
    for work in CORE + OTHERS[1:3]:
        source = queries(work, titles, ["act", "states", "committee"], rng)
        asked = [next(source) for _ in range(10 if work.name == "sort" else QUERIES)]
        own, first, second = (
            lister(port, stack) if work.name == "Scan" else asker(work, port, stack) for port in (embedded, *ports)
        )
        expected = {query: own(query) for query in asked}
        equal = sum(ask(query) == expected[query] for ask in (first, second) for query in asked)
        times, _ = timed(asker(work, ports[0], stack), [next(source) for _ in asked])
        print(f"| {work.name} | {summary(times)} | {equal} of {2 * len(asked)} |", flush=True)
        counts |= expected if work.name != "Scan" else {}
    return counts


def main(file: str, data: str | None = None) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        embedded_data = Path(data or folder / "data").absolute()
        if data is None:
            load("--data", embedded_data, Path(file))
        nodes = stack.enter_context(Nodes(3, heap="1g", quick_start=False))
        config = folder / "z3950d.yaml"
        config.write_text(f"data: work\nopensearch: {{hosts: [{', '.join(nodes.hosts)}]}}")
        print(f"Load: {load('--config', config, Path(file)):.0f} s")
        adding = ["z3950d", "user", "add", "--config", config, "ann", "--grant", "*:update", "--password-stdin"]
        subprocess.run(adding, input=b"pw", check=True)
        nodes.wait()
        nodes.ask("POST", "/_flush")
        for index in nodes.ask("GET", "/_cat/indices?format=json&bytes=mb&s=index"):
            print(f"{index['index']}: {index['docs.count']} documents, {index['pri.store.size']} MB without replicas")
        print(
            "The exports are", "equal" if digest("--config", config) == digest("--data", embedded_data) else "DIFFERENT"
        )
        embedded = start(stack, folder, z3950d("--data", str(embedded_data)))
        ports = [start(stack, folder, z3950d("--config", str(config))) for _ in range(2)]
        drill = Drill(ports, DATABASE, "ann/pw", compare(stack, embedded, ports, Path(file)))

        def kill() -> None:
            time.sleep(SECONDS)
            print(f"Before the kill: {len(drill.acknowledged)} updates in {SECONDS} s, {dict(drill.tally)}")
            nodes.kill(nodes.holder_of(f"z3950d.db.{DATABASE}"))
            time.sleep(2 * SECONDS)

        drill.run(kill)
        print(f"In all: {len(drill.acknowledged)} updates acknowledged, {dict(drill.tally)}")
        print(f"The longest without success, in seconds: { {kind: round(gap, 1) for kind, gap in drill.gaps.items()} }")
        print(f"Lost: {len(lost := drill.lost())}. Wrong: {len(drill.wrong)}.", *lost, *drill.wrong[:20])


if __name__ == "__main__":
    main(*sys.argv[1:])
