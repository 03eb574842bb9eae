"""Hold a server of its own under idle, busy and hostile clients on loopback, and check every honest answer.

usage: python bench/soak.py DATA_FOLDER DATABASE [SECONDS]

Searches by 001 are checked against the stored records, and the others against the same server before the load began.
"""

import asyncio
import itertools
import random
import re
import resource
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from footprint import resident

from z3950d.catalog.embedded.catalog import EmbeddedCatalog
from z3950d.query import pqf, rpn
from z3950d.records import stored
from z3950d.wire.ber import Framer
from z3950d.wire.codec import bits_for, pdu
from z3950d.wire.schema.association import OPTIONS

IDLE, BUSY, MOST_MEGABYTES = 5_000, 100, 1_000
EXPENSIVE = [
    '@attr 1=21 @attr 6=2 "united states"',
    '@attr 4=1 @attr 5=3 "e a"',
    "@prox 0 50 0 2 k 2 united report",
    "@or " * 199 + " ".join(f"@attr 5=2 {a}{b}" for a in "abcdefghij" for b in "aeioulmnrstbcdfghkpy"),
]


def init(**more: Any) -> bytes:
    sizes = {"preferredMessageSize": 8 << 20, "exceptionalRecordSize": 8 << 20}
    options = bits_for(["search", "present", "namedResultSets"], OPTIONS)
    return pdu.encode(("initRequest", {"protocolVersion": "111", "options": options, **sizes, **more}))


def search(database: str, query: str, records: int = 3, name: str = "1") -> bytes:
    body = {
        "smallSetUpperBound": 0,
        "largeSetLowerBound": 2**31 - 1,
        "mediumSetPresentNumber": records,
        "replaceIndicator": True,
        "resultSetName": name.encode(),
        "databaseNames": [database.encode()],
        "query": ("type-1", rpn.to_wire(pqf.parse(query))),
    }
    return pdu.encode(("searchRequest", body))


class Client:
    @classmethod
    async def connect(cls, port: int, source: str) -> "Client":
        self = cls()
        self.reader, self.writer = await asyncio.open_connection("127.0.0.1", port, local_addr=(source, 0))
        self.framer = Framer(1 << 30)
        return self

    async def ask(self, data: bytes) -> Any:
        self.writer.write(data)
        while (frame := next(iter(self.framer), None)) is None:
            if not (more := await asyncio.wait_for(self.reader.read(1 << 16), 60)):
                raise ConnectionError("the server hung up")
            self.framer.feed(more)
        return pdu.decode(frame)[1]

    async def answer(self, request: bytes) -> tuple[int, list[bytes]] | str:
        response = await self.ask(request)
        form, records = response.get("records", ("responseRecords", []))
        if form != "responseRecords" or "resultCount" not in response:
            return str(response)
        return response["resultCount"], [each["record"][1]["encoding"][1] for each in records]


class Soak:
    def __init__(self, port: int, database: str, seconds: int) -> None:
        self.port, self.database, self.seconds = port, database, seconds
        self.rng = random.Random(1)
        self.known: list[tuple[bytes, Any]] = []
        self.counts: Counter[str] = Counter()
        self.times: list[float] = []
        self.end = 0.0

    async def session(self, source: str) -> Client:
        client = await Client.connect(self.port, source)
        assert (await client.ask(init()))["result"]
        return client

    async def learn(self, records: list[bytes]) -> None:
        client = await self.session("127.0.0.1")
        for data in records:
            record = stored.unpack(data)
            self.known.append((search(self.database, f'@attr 1=12 "{record.control("001").strip()}"'), (1, [data])))
            words = re.findall("[a-z]{5,}", title.first("a").lower() if (title := record.get("245")) else "")
            for form in ("@attr 1=4 {0}", "@and {0} {1}", "@attr 1=4 @attr 5=1 {0:.5}", "@attr 1=4 @attr 5=2 {1}"):
                if words:
                    request = search(self.database, form.format(words[0], words[-1]))
                    self.known.append((request, answer := await client.answer(request)))
                    assert not isinstance(answer, str), answer

    async def verify(self, client: Client) -> None:
        request, expected = self.rng.choice(self.known)
        started = time.perf_counter()
        try:
            answer = await client.answer(request)
        except (OSError, TimeoutError) as error:
            answer = repr(error)
        self.times.append(time.perf_counter() - started)
        self.counts["right" if answer == expected else "wrong"] += 1
        if answer != expected and self.counts["wrong"] <= 5:
            print("wrong:", str(answer)[:200])

    async def busy(self, number: int) -> None:
        while time.monotonic() < self.end:
            client = await self.session(f"127.0.1.{number + 1}")
            for _ in range(50):
                await self.verify(client)
            client.writer.close()

    async def garbage(self, client: Client) -> None:
        data = bytearray(self.rng.choice(self.known)[0])
        for _ in range(3):
            data[self.rng.randrange(len(data))] = self.rng.randrange(256)
        oversized = b"\xb6\x84\x7f\xff\xff\xff" + bytes(100_000)
        client.writer.write(init() + self.rng.choice([data, self.rng.randbytes(500), b"\xb6\x80" * 5_000, oversized]))
        await asyncio.sleep(1)

    async def trickle(self, client: Client) -> None:
        for byte in init() + self.known[0][0]:
            client.writer.write(bytes([byte]))
            await client.writer.drain()
            await asyncio.sleep(3)

    async def never_read(self, client: Client) -> None:
        client.writer.transport.pause_reading()  # type: ignore[attr-defined]
        client.writer.write(init() + search(self.database, "united", 1_000) * 100)
        await asyncio.sleep(60)

    async def expensive(self, client: Client) -> None:
        await client.ask(init())
        await client.ask(search(self.database, self.rng.choice(EXPENSIVE)))

    async def guess(self, client: Client) -> None:
        await client.ask(init(idAuthentication=("open", b"admin/" + self.rng.randbytes(4).hex().encode())))

    async def hostile(self, act: Callable[[Client], Awaitable[None]], every: float) -> None:
        async def once() -> None:
            client = await Client.connect(self.port, f"127.0.2.{self.rng.randint(1, 4)}")
            try:
                with suppress(OSError, TimeoutError):
                    await asyncio.wait_for(act(client), max(1, self.end - time.monotonic()))
            finally:
                client.writer.transport.abort()

        async with asyncio.TaskGroup() as group:
            while time.monotonic() < self.end:
                self.counts[act.__name__] += 1
                group.create_task(once())
                await asyncio.sleep(every)

    async def run(self, records: list[bytes], pid: int) -> list[tuple[int, int]]:
        await self.learn(records)
        idle = [await self.session(f"127.0.3.{number % 50 + 1}") for number in range(IDLE)]
        for client in idle:
            await self.verify(client)
        self.times.clear()
        self.end, megabytes = time.monotonic() + self.seconds, []
        async with asyncio.TaskGroup() as group:
            for number in range(BUSY):
                group.create_task(self.busy(number))
            paces = {self.garbage: 0.1, self.guess: 0.5, self.trickle: 1, self.never_read: 3, self.expensive: 5}
            for act, every in paces.items():
                group.create_task(self.hostile(act, every))
            while time.monotonic() < self.end:
                await asyncio.sleep(1)
                whole, own = resident(pid)
                megabytes.append((whole // 10**6, own // 10**6))
        under_load = self.times[:]
        for client in idle:
            await self.verify(client)
        self.times = under_load
        return megabytes


def main(data: str, database: str, seconds: str = "600") -> int:
    resource.setrlimit(resource.RLIMIT_NOFILE, (2 * IDLE, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    with closing(EmbeddedCatalog(Path(data))) as catalog:
        records = [row.data for row in itertools.islice(catalog.export(database), 0, None, 100) if row.data]
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as output:
        config = Path(folder, "z.yaml")
        listener = f"listen: 'tcp:{port}:backlog=1024:interface=127.0.0.1', overrides: {{login: {{policy: checked}}}}"
        config.write_text(f"listeners: [{{{listener}}}]")
        command = ["twistd", "-n", "--pidfile=", "--logger", "z3950d.logs.text", "z3950", "-c", str(config), "-d", data]
        with subprocess.Popen(command, stdout=output, stderr=output) as server:
            try:
                while "Listening on" not in log.read_text() and server.poll() is None:
                    time.sleep(0.2)
                soak = Soak(port, database, int(seconds))
                megabytes = asyncio.run(soak.run(records, server.pid))
                alive = server.poll() is None
            finally:
                server.terminate()
        with log.open() as lines:
            errors = [line for line in lines if line.startswith(("error", "critical"))]
    tenth = max(1, len(megabytes) // 10)
    centiles = statistics.quantiles(soak.times, n=100)
    print(*errors[:5], dict(soak.counts), f"internal errors: {len(errors)}; server alive: {alive}", sep="\n")
    median, p99, most = (round(each * 1000) for each in (centiles[49], centiles[98], max(soak.times)))
    print(f"{len(soak.times)} honest searches under load, in ms: median {median}, p99 {p99}, most {most}")
    for label, column in zip(("resident", "without mapped files"), zip(*megabytes, strict=True), strict=True):
        print(
            f"peak MB in each tenth, {label}:", *(max(column[at : at + tenth]) for at in range(0, len(column), tenth))
        )
    return int(bool(soak.counts["wrong"] or errors or not alive or max(megabytes)[0] >= MOST_MEGABYTES))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
