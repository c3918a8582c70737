"""A real PostgreSQL on loopback, for tests and the fault campaign. It refuses root, so root runs it as nobody."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Self

import psutil
import psycopg

from hil.servers import LOOPBACK, free_port, wait_until

USER = "wearwatch"


def find_programs() -> Path | None:
    """The folder that holds initdb and postgres."""
    on_path = shutil.which("initdb")
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return Path(on_path).resolve().parent if on_path else debian[-1].parent if debian else None


class Postgres:
    """Its files are in a temporary folder of its own, because another user cannot enter a test's."""

    def __init__(self) -> None:
        programs = find_programs()
        if programs is None:
            raise RuntimeError("PostgreSQL is missing: sudo apt-get install postgresql")
        self.port = free_port()
        self.url = self._url_of("postgres")
        self._programs = programs
        self._folder = Path(tempfile.mkdtemp(prefix="wearwatch-postgres-"))
        self._process: subprocess.Popen[bytes] | None = None
        self._databases = 0
        self._how: dict[str, Any] = {"cwd": self._folder, "stdin": subprocess.DEVNULL}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
            self._how |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        options = ["--username", USER, "--auth", "trust", "--encoding", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([programs / "initdb", "data", *options], check=True, capture_output=True, **self._how)

    @property
    def log(self) -> str:
        return (self._folder / "log").read_text(errors="replace")

    def start(self) -> Self:
        def answers() -> bool:
            if self._process is None or self._process.poll() is not None:
                self._launch()  # again, if it met the remains of a server that was just killed
            try:
                psycopg.connect(self.url, connect_timeout=5).close()
            except psycopg.OperationalError:
                return False
            return True

        try:
            wait_until(answers, "PostgreSQL")
        except TimeoutError as error:
            raise TimeoutError(f"{error}; its log ends:\n{self.log[-2000:]}") from None
        return self

    def new_database(self) -> str:
        self._databases += 1
        name = f"depot_{self._databases}"
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url_of(name)

    def stop(self) -> None:
        if self._process:
            self._process.send_signal(signal.SIGINT)  # SIGTERM would wait for every client to leave
            self._process.wait(60)

    def kill(self) -> None:
        """The server and all its backends at once, as in a power cut."""
        if self._process and self._process.poll() is None:
            self._process.send_signal(signal.SIGSTOP)
            backends = psutil.Process(self._process.pid).children()
            for backend in backends:
                backend.kill()
            self._process.kill()
            self._process.wait()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.send_signal(signal.SIGQUIT)  # no checkpoint of what is about to be deleted
            self._process.wait(60)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _url_of(self, database: str) -> str:
        return f"postgresql://{USER}@{LOOPBACK}:{self.port}/{database}"

    def _launch(self) -> None:
        arguments = [str(self._programs / "postgres"), "-D", "data", "-h", LOOPBACK, "-p", str(self.port), "-k", ""]
        with (self._folder / "log").open("ab") as log:
            self._process = subprocess.Popen(arguments, stdout=log, stderr=log, **self._how)
