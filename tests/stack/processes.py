"""Starting a process with a log, and waiting for a condition."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil

FLOQHEAT = [sys.executable, "-m", "floqheat_cli"]
PATIENCE = 120


def wait_for(condition, what, seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(settings=None):
    """This process's, with only the given settings of floqheat."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("FLOQHEAT_")}
    return inherited | {f"FLOQHEAT_{name.upper()}": str(value) for name, value in (settings or {}).items()}


def floqheat(*arguments, **settings):
    """Run a command to its end."""
    command = [*FLOQHEAT, *map(str, arguments)]
    return subprocess.run(
        command, env=environment(settings), capture_output=True, text=True, timeout=PATIENCE
    )


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Process:
    def __init__(self, command, log, **options):
        self._log = log
        with log.open("ab") as output:
            self._log_start = output.tell()
            self._popen = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                **options,
            )
        self.pid = self._popen.pid

    @property
    def log(self):
        return self._log.read_bytes()[self._log_start :].decode(errors="replace")

    @property
    def alive(self):
        return self._popen.poll() is None

    def wait_until(self, condition, what):
        """Like `wait_for`, but it fails at once, and with the log, if the process ends."""

        def checked():
            alive, value = self.alive, condition()
            assert value or alive, f"the process ended before {what}:\n{self.log}"
            return value

        return wait_for(checked, what)

    def descendants(self):
        return psutil.Process(self.pid).children(recursive=True)

    def signal(self, number):
        self._popen.send_signal(number)

    def signal_group(self, number):
        os.killpg(self.pid, number)

    def wait(self):
        return self._popen.wait(PATIENCE)

    def kill(self):
        """kill -9, with all that it started."""
        if self.alive:
            family = [psutil.Process(self.pid), *self.descendants()]
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.send_signal(signal.SIGKILL)
            self.wait()
            wait_for(lambda: not any(map(is_running, family)), "the killed processes to end")
