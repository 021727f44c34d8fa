"""Runs the web server, the Celery workers and the scheduler as one."""

import fcntl
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings
from django.db import connections
from kombu.exceptions import OperationalError

from heatutility import jobs
from heatutility.celery import app
from heatutility.printing import pdf
from heatutility.running import children
from heatutility.running.children import Child
from heatutility.values.calendars import today
from heatutility.values.errors import Refused

JOBS_AT_ONCE = 8
"""More than are ever long at once, so that ticks, mail and short jobs find a free process."""
MOST_FAILED_STARTS = 5
SECONDS_FOR_THE_LOCK = 3
_CELERY = ("celery", "--quiet", "--app", "heatutility.celery")
_held: list[int] = []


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


@contextmanager
def only_server() -> Iterator[None]:
    """Refuses if a server runs on this data folder. Its programs inherit the lock."""
    if _held:
        yield
        return
    with Path(settings.DATA_DIR, "server.lock").open("a") as lock:
        # The programs of a server that was just killed need a moment to follow it.
        deadline = time.monotonic() + SECONDS_FOR_THE_LOCK
        while not _has_locked(lock.fileno()):
            if time.monotonic() > deadline:
                raise Refused(
                    f"Mit dem Datenordner {settings.DATA_DIR} läuft schon ein Server. "
                    "Bitte beenden Sie ihn zuerst."
                )
            time.sleep(0.1)
        _held.append(lock.fileno())
        try:
            yield
        finally:
            _held.clear()


def _has_locked(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def queue_answers() -> bool:
    try:
        with app.connection_for_write() as queue:
            queue.ensure_connection(max_retries=0, timeout=5)
    except OperationalError:
        return False
    return True


def _child(title: str, *arguments: str, descriptors: tuple[int, ...] = ()) -> Child:
    paths = [str(settings.PACKAGE_DIR.parent), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {
        "HEATUTILITY_DATA_DIR": str(settings.DATA_DIR),
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "CELERY_SKIP_CHECKS": "1",
    }
    return Child(title, list(arguments), environment, descriptors=(*_held, *descriptors))


def _web_server(listener: socket.socket) -> Child:
    return _child(
        "Webserver",
        "gunicorn", "heatutility.wsgi", f"--bind=fd://{listener.fileno()}", "--workers=2",
        "--threads=4", "--timeout=300", "--graceful-timeout=5", "--log-level=warning",
        "--no-control-socket", "--preload",
        descriptors=(listener.fileno(),),
    )  # fmt: skip


def _workers() -> list[Child]:
    def worker(title: str, queue: str, processes: int) -> Child:
        return _child(
            title,
            *_CELERY, "worker", f"--queues={queue}", f"--hostname={queue}-{os.getpid()}@%h",
            f"--concurrency={processes}", "--loglevel=WARNING",
            "--without-gossip", "--without-mingle", "--without-heartbeat",
        )  # fmt: skip

    for_pdfs = worker("PDF-Erstellung", settings.PDF_QUEUE, cores())
    for_pdfs.niceness = 10
    return [worker("Hintergrundverarbeitung", settings.JOB_QUEUE, JOBS_AT_ONCE), for_pdfs]


def serve(*, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Runs until a signal stops it, or the web server cannot start. `announce` is given the URL."""
    pdf.check_available()
    with only_server(), listen(host, port) as listener:
        # With the embedded queue no other worker exists, so a running job was interrupted.
        jobs.resume(after_restart=settings.CELERY_BROKER_URL.startswith("filesystem"))
        jobs.retry_daily(today(), at_once=True)
        web_server = _web_server(listener)
        scheduler = _child("Zeitplan", *_CELERY, "beat", "--loglevel=WARNING")
        programs = [web_server, *_workers(), scheduler]
        _supervise(programs, web_server, lambda: announce(_url(host, listener)))


def work(*, announce: Callable[[], None]) -> None:
    """Runs further workers beside a server, until a signal stops them."""
    if settings.CELERY_BROKER_URL.startswith("filesystem"):
        raise Refused("Weitere Worker brauchen Redis. Bitte setzen Sie REDIS_URL.")
    pdf.check_available()
    _supervise(_workers(), None, announce)


def _supervise(programs: list[Child], needed: Child | None, started: Callable[[], None]) -> None:
    """Gives up only if the `needed` program keeps dying."""
    stopping = threading.Event()
    for stop_signal in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop_signal, lambda *_: stopping.set())
    connections.close_all()
    running = []
    try:
        for program in programs:
            program.start()
            running.append(program)
        started()
        while not stopping.wait(0.2):
            for program in filter(Child.keep_alive, programs):
                if program is needed and program.failed_starts >= MOST_FAILED_STARTS:
                    raise Refused(f"{program.title}: Der Start ist mehrmals gescheitert.")
                sys.stderr.write(f"{program.title}: unerwartet beendet, wird neu gestartet.\n")
    finally:
        children.stop(running)


def _url(host: str, listener: socket.socket) -> str:
    """With the port that the system chose, if 0 was asked for."""
    _, port, *_ = listener.getsockname()
    # No browser opens the address that stands for all of a machine's.
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
