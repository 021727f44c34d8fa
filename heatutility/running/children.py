"""The programs of a server: started again when they die, and ended when the server ends."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass

SECONDS_TO_STOP = 15
SECONDS_TO_SETTLE = 60
"""A program that has run for this long was no failed start."""
LONGEST_PAUSE = 60
_WATCH = ("/bin/sh", "-c", "read _; kill -KILL 0")
"""Kills its process group when its input closes, which it does however the server dies."""


@dataclass
class Child:
    title: str
    arguments: list[str]
    """Those after `python -m`."""
    environment: dict[str, str]
    descriptors: Sequence[int] = ()
    niceness: int = 0
    failed_starts: int = 0

    def start(self) -> None:
        self._started_at = time.monotonic()
        self._restart_at: float | None = None
        # The watcher comes first, so that there is no moment at which the program has none.
        self._watcher = subprocess.Popen(_WATCH, stdin=subprocess.PIPE, process_group=0)
        self._process = _start_python(self, self._watcher.pid)
        with contextlib.suppress(OSError):
            niceness = os.getpriority(os.PRIO_PROCESS, 0) + self.niceness
            os.setpriority(os.PRIO_PGRP, self._watcher.pid, niceness)

    def keep_alive(self) -> bool:
        """Returns whether it has just died. Each failed start lengthens the pause."""
        now = time.monotonic()
        if self._restart_at is not None:
            if now >= self._restart_at:
                self.start()
            return False
        if self._process.poll() is None and self._watcher.poll() is None:
            return False
        self._kill()
        has_settled = now - self._started_at > SECONDS_TO_SETTLE
        self.failed_starts = 0 if has_settled else self.failed_starts + 1
        self._restart_at = now + min(2**self.failed_starts // 4, LONGEST_PAUSE)
        return True

    def _kill(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._watcher.pid, signal.SIGKILL)
        self._watcher.communicate()
        self._process.wait()


def _start_python(child: Child, group: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-m", *child.arguments],
        stdin=subprocess.DEVNULL,
        env=child.environment,
        pass_fds=child.descriptors,
        process_group=group,
    )


def stop(children: Sequence[Child]) -> None:
    """Work that is cut off here rolls back, and resumes at the next start."""
    running = [child for child in children if child._restart_at is None]
    for child in running:
        child._process.terminate()
    deadline = time.monotonic() + SECONDS_TO_STOP
    for child in running:
        with contextlib.suppress(subprocess.TimeoutExpired):
            child._process.wait(max(deadline - time.monotonic(), 0))
        child._kill()
