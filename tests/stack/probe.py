"""A window on a worker: it notes every chunk that is solved, and can hold one up or make it go wrong.

As a program, `probe.py FOLDER OPTIONS ARGUMENTS...` is the `floqheat` command with the probe in place.
OPTIONS are those of `install`, as JSON.
"""

import ctypes
import json
import os
import signal
import sys
import time
from pathlib import Path


def _give_up():
    raise FloatingPointError("the solver gave up")


def _swell():
    ballast = b"x" * 2**29
    time.sleep(len(ballast))


_EFFECTS = {
    "kill": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "raise": _give_up,
    "swell": _swell,
    "hang": lambda: ctypes.PyDLL(None).sleep(10**6),
    "spin": lambda: sum(range(10**15)),
    "last": lambda: time.sleep(0.02),
}


class Probe:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self._calls, self._gate, self._poison = (self.folder / name for name in ("calls", "gate", "poison"))
        self._calls.touch()
        if not self._poison.exists():
            self.poison({})

    def calls(self):
        """A {pid, method, name, points} for each chunk that was begun; a point is [curve, frequency]."""
        return [json.loads(line) for line in self._calls.read_text().split("\n")[:-1]]

    def points_begun(self):
        return sum(len(call["points"]) for call in self.calls())

    def hold(self, after=0):
        """Let `after` chunks pass in all, and keep the others in the solver."""
        draft = self.folder / "draft"
        draft.write_text(str(after))
        draft.replace(self._gate)

    def release(self):
        self._gate.unlink()

    def poison(self, effects):
        """By frequency, what the chunk that holds it does, in place of the effects given before.

        "kill" and "raise" it; "swell" its memory; "hang" or "spin" with the GIL held; or "last" until cured.
        A file of the effect's name tells that it has set in.
        """
        draft = self.folder / "draft"
        draft.write_text(json.dumps(list(effects.items())))
        draft.replace(self._poison)

    def install(self, version_shift, pauses):
        """Without `pauses`, a chunk keeps its process however long it is held."""
        from floqheat_jobs.planning import records as solving
        from floqheat_solvers.methods import METHODS

        for method in METHODS.values():
            method.version += version_shift
        compute = solving.compute

        def probed(curves, method, chosen, frequencies):
            self._enter(
                curves.spec.name, method, list(zip(chosen.tolist(), frequencies.tolist(), strict=True))
            )
            records = compute(curves, method, chosen, frequencies)
            # Another version gives other numbers, which is what would show if they were ever mixed in.
            records["heat_current"] *= 1 + version_shift
            return records

        solving.compute = probed
        if not pauses:
            from floqheat_worker import process

            process._TURN_SECONDS = float("inf")

    def _enter(self, name, method, points):
        call = {"pid": os.getpid(), "method": method, "name": name, "points": points}
        with self._calls.open("ab", buffering=0) as calls:
            calls.write(json.dumps(call).encode() + b"\n")
            end = calls.tell()
        rank = self._calls.read_bytes()[:end].count(b"\n")
        while rank > self._allowed():
            time.sleep(0.01)
        while effect := self._effect({frequency for _, frequency in points}):
            (self.folder / effect).touch()
            _EFFECTS[effect]()

    def _effect(self, frequencies):
        poisoned = json.loads(self._poison.read_text())
        return next((effect for frequency, effect in poisoned if frequency in frequencies), None)

    def _allowed(self):
        try:
            return int(self._gate.read_text())
        except FileNotFoundError:
            return float("inf")


if __name__ == "__main__":
    from floqheat_cli.main import main

    Probe(sys.argv[1]).install(**json.loads(sys.argv[2]))
    sys.exit(main(sys.argv[3:]))
