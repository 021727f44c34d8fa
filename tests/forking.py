"""Starts the product's commands as real processes, without loading Python and Django for each.

One process loads the libraries. It forks one per installation, which loads the product with that
installation's environment. That one forks for each command, and so does `serve` for its servers.
"""

import gc
import multiprocessing
import os
import runpy
import signal
import stat
import subprocess
import sys
import time
import traceback
from contextlib import suppress
from multiprocessing.reduction import recv_handle, send_handle

import django
from msgspec.structs import replace

from tests import quick_migrations

SECONDS_ALLOWED = 300
LIBRARIES = """
    celery.apps.beat celery.apps.worker celery.bin.celery django.contrib.admin
    django.db.migrations.executor django_stubs_ext drafthorse.models.document environ
    gunicorn.app.wsgiapp holidays.countries lark openpyxl pikepdf psycopg pytest redis schwifty
    segno weasyprint
"""
_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(LIBRARIES.split())


class LoadedProduct:
    """Its process ends when this object goes."""

    def __init__(self, folder, environment):
        self.environment = dict(environment)
        self.connection, other_end = _processes.Pipe()
        arguments = (other_end, folder, self.environment)
        self.process = _processes.Process(target=_serve_requests, args=arguments, daemon=True)
        self.process.start()
        other_end.close()


class Command:
    """A running `manage.py`, with as much of `Popen` as the tests need."""

    def __init__(self, product, arguments):
        self.product = product
        self.returncode = None
        reading, writing = os.pipe()
        product.connection.send(arguments)
        send_handle(product.connection, writing, product.process.pid)
        os.close(writing)
        self.stdout = os.fdopen(reading, encoding="utf-8")
        self.pid = product.connection.recv()

    def terminate(self):
        if self.returncode is None:
            os.kill(self.pid, signal.SIGTERM)

    def communicate(self):
        """Waits until the command and all its children have ended."""
        with self.stdout:
            said = self.stdout.read()
        self.product.connection.send(self.pid)
        self.returncode = self.product.connection.recv()
        return said, None


def _serve_requests(connection, folder, environment):
    _load_product(folder, environment)
    while True:
        try:
            request = connection.recv()
        except EOFError:
            return
        if isinstance(request, int):
            connection.send(os.waitstatus_to_exitcode(os.waitpid(request, 0)[1]))
            continue
        output = recv_handle(connection)
        if not (child := os.fork()):
            connection.close()
            os.dup2(output, 1)
            os.dup2(output, 2)
            sys.stdout = os.fdopen(1, "w", buffering=1, encoding="utf-8")
            _run_module_and_exit("heatutility", request)
        os.close(output)
        connection.send(child)


def _load_product(folder, environment):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update({"DJANGO_SETTINGS_MODULE": "heatutility.settings", **environment})
    sys.path.append(str(folder))
    sys.dont_write_bytecode = False
    # A daemon may not have children, and the commands render PDFs in several.
    multiprocessing.current_process().daemon = False
    gc.disable()
    django.setup()
    gc.freeze()
    gc.enable()
    quick_migrations.install()
    _fork_the_servers()
    if environment.get("TEST_SHORT_PDFS"):
        _shorten_pdfs()


def _fork_the_servers():
    from heatutility.running import children

    children._start_python = _ForkedServer


def _shorten_pdfs():
    """Lays out only a letter's head. The pause leaves time to interrupt between two PDFs."""
    from billing.documents import archive, letters

    def head_only(letter):
        time.sleep(0.3)
        return letters.as_pdf(replace(letter, blocks=letter.blocks[:1]))

    archive.as_pdf = head_only


class _ForkedServer(subprocess.Popen):
    """Stands in for `python -m MODULE …`, by which `serve` starts gunicorn and Celery."""

    def __init__(self, child, group):
        self.child = child
        self.group = group
        super().__init__(child.arguments)

    def _execute_child(self, args, *_):
        self.pid = os.fork()
        self._child_created = True
        if not self.pid:
            os.setpgid(0, self.group)
            _close_pipes()
            os.environ.update(self.child.environment)
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                signal.signal(number, signal.SIG_DFL)
            module, *arguments = args
            _run_module_and_exit(module, arguments)


def _close_pipes():
    """As starting a program would. A watcher waits for its pipe to close."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in map(int, os.listdir("/dev/fd")):  # noqa: PTH208
        with suppress(OSError):
            if descriptor > 2 and stat.S_ISFIFO(os.fstat(descriptor).st_mode):
                os.dup2(nothing, descriptor)


def _run_module_and_exit(module, arguments):
    """Ends as the interpreter would, but without its slow clean-up."""
    signal.alarm(SECONDS_ALLOWED)
    sys.argv = [module, *arguments]
    status = 1
    try:
        runpy.run_module(module, run_name="__main__")
        status = 0
    except SystemExit as leaving:
        if isinstance(leaving.code, str):
            sys.stderr.write(f"{leaving.code}\n")
        else:
            status = leaving.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(status)
