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
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError):
        raise Refused(
            f"Die Adresse {host}:{port} ist belegt oder ungültig. Bitte mit --port eine andere "
            "wählen."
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


def serve(*, host: str, port: int, announce: Callable[[str], None]) -> None:
    pdf.check_available()
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    paths = [str(settings.PACKAGE_DIR.parent), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {
        "HEATUTILITY_DATA_DIR": str(settings.DATA_DIR),
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "CELERY_SKIP_CHECKS": "1",
    }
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
            shown_host = f"[{host}]" if ":" in host else host
            announce(f"http://{shown_host}:{listener.getsockname()[1]}/")
            while not stopping.wait(0.5):
                if ended := [name for name, child in children.items() if child.poll() is not None]:
                    raise Refused(f"Unerwartet beendet: {', '.join(ended)}.")
        finally:
            _stop(list(children.values()))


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
