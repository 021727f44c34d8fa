"""Runs the web server, a Celery worker and the scheduler as one."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable

from django.conf import settings
from django.db import connections

from heatutility import jobs
from heatutility.printing import pdf
from heatutility.values.errors import Refused

SECONDS_TO_STOP = 15


def cores() -> int:
    """How many cores this process may use, which can be fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError):
        raise Refused(
            f"Die Adresse {host}:{port} ist belegt oder ungültig. "
            "Bitte mit --port eine andere wählen."
        ) from None


def _commands(listener: socket.socket) -> dict[str, list[str]]:
    celery = ["celery", "--quiet", "--app", "heatutility.celery"]
    return {
        "Webserver": [
            "gunicorn", "heatutility.wsgi", f"--bind=fd://{listener.fileno()}", "--workers=2",
            "--threads=4", "--timeout=300", "--graceful-timeout=5", "--log-level=warning",
            "--no-control-socket", "--preload",
        ],
        # One process more than cores, because a job waits while its PDFs are rendered.
        "Hintergrundverarbeitung": [
            *celery, "worker", f"--concurrency={cores() + 1}", "--loglevel=WARNING",
            "--without-gossip", "--without-mingle", "--without-heartbeat",
        ],
        "Zeitplan": [*celery, "beat", "--loglevel=WARNING"],
    }  # fmt: skip


def _environment() -> dict[str, str]:
    paths = [str(settings.PACKAGE_DIR.parent), os.environ.get("PYTHONPATH", "")]
    return os.environ | {
        "HEATUTILITY_DATA_DIR": str(settings.DATA_DIR),
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "CELERY_SKIP_CHECKS": "1",
    }


def serve(*, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Runs until a signal stops it, and refuses if a process ends. `announce` is given the URL."""
    pdf.check_available()
    stopping = threading.Event()
    for stop_signal in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop_signal, lambda *_: stopping.set())
    environment = _environment()
    children: dict[str, subprocess.Popen[bytes]] = {}
    with listen(host, port) as listener:
        # With the embedded queue no other worker exists, so a running job was interrupted.
        jobs.resume(after_restart=settings.CELERY_BROKER_URL.startswith("filesystem"))
        connections.close_all()
        try:
            for name, command in _commands(listener).items():
                children[name] = subprocess.Popen(
                    [sys.executable, "-m", *command],
                    env=environment,
                    pass_fds=[listener.fileno()] if name == "Webserver" else [],
                    start_new_session=True,
                )
            announce(_url(host, listener))
            while not stopping.wait(0.5):
                ended = [name for name, child in children.items() if child.poll() is not None]
                if ended:
                    raise Refused(f"Unerwartet beendet: {', '.join(ended)}.")
        finally:
            _stop(list(children.values()))


def _url(host: str, listener: socket.socket) -> str:
    """With the port that the system chose, if 0 was asked for."""
    _, port, *_ = listener.getsockname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def _stop(children: list[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.terminate()
    for child in children:
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(SECONDS_TO_STOP)
        # Work that is cut off here rolls back and resumes at the next start.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()
