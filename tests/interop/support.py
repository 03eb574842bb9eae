"""A real server process on loopback, and the real programs that talk to it."""

import os
import re
import shutil
import subprocess
import sys
import time

from twisted.trial import unittest

from tests.support import ROOT, TestCase

TWISTD = [sys.executable, "-c", "from twisted.scripts.twistd import run; run()", "-n", "--pidfile="]
Z3950D = [sys.executable, "-c", "from z3950d.cli.main import run; run()"]
LOOPBACK = "tcp:0:interface=127.0.0.1"


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError("it did not happen in time")
        time.sleep(0.05)
    return result


class InteropCase(TestCase):
    flags = ()

    def require(self, name):
        if not shutil.which(name):
            if os.environ.get("CI"):
                self.fail(f"{name} is not installed")
            raise unittest.SkipTest(f"{name} is not installed")
        return shutil.which(name)

    def program(self, name, *arguments, stdin=b""):
        """Standard output and standard error together, as bytes."""
        self.require(name)
        command = [name, *map(str, arguments)]
        return subprocess.run(command, input=stdin, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=60).stdout

    def add_user(self, data, name, grant, password="a/b", flag="--data"):
        arguments = ["user", "add", flag, data, name, "--grant", grant, "--password-stdin"]
        subprocess.run([*Z3950D, *arguments], input=password.encode() + b"\n", check=True)

    def demo_data(self):
        data = self.folder()
        for path in (ROOT / "demo").glob("*.xml"):
            self.assertEqual(self.command("load", "--data", data, "--database", path.stem, path)[0], 0)
        return data

    def serve(self, *arguments, listeners=1, environment=None, launcher=(), twistd=()):
        """Start `twistd z3950`. Sets `server`, `log`, `ports` and `port`."""
        self.log = self.folder() / "log"
        with self.log.open("w") as log:
            self.server = server = subprocess.Popen(
                [*launcher, *TWISTD, *twistd, "z3950", *self.flags, *map(str, arguments)],
                stdout=log,
                stderr=log,
                env=os.environ | (environment or {}),
            )
        self.addCleanup(server.wait)
        self.addCleanup(server.terminate)
        eventually(lambda: self.log.read_text().count("Listening on") == listeners or server.poll() is not None)
        self.assertIsNone(server.poll(), self.log.read_text())
        self.ports = re.findall(r"starting on (\d+)", self.log.read_text())
        self.port = self.ports[0]

    def yaz(self, commands, *flags, database="books", address="tcp:127.0.0.1"):
        """yaz-client's output for commands separated by ` ; `. `open` comes first unless it is among them."""
        lines = commands.split(" ; ")
        opening = f"open {address}:{self.port}/{database}"
        lines = [opening if line == "open" else line for line in lines] if "open" in lines else [opening, *lines]
        return self.program("yaz-client", *flags, stdin="\n".join([*lines, "quit\n"]).encode()).decode(errors="replace")

    def zoom(self, *commands, database="books"):
        """zoomsh's output. Options that are set go before the connection."""
        options = [command for command in commands if command.startswith("set ")]
        rest = [command for command in commands if command not in options]
        return self.program("zoomsh", *options, f"connect 127.0.0.1:{self.port}/{database}", *rest, "quit").decode(
            errors="replace"
        )

    def assertLogs(self, pattern):
        """A request is logged after its response."""
        eventually(lambda: re.search(f"(?s){pattern}", self.log.read_text()), 10)

    def assertShows(self, output, *patterns):
        for pattern in patterns:
            self.assertRegex(output, f"(?s){pattern}")
