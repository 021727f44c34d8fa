"""Measures time and memory on an invented utility, each step in a process of its own."""

import os
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from heatutility.benchmark.steps import STEPS, Bench
from heatutility.management import base
from heatutility.values.errors import Refused

_ON_REQUEST = ("draft", "issue", "pdf")


class Command(base.Command):
    help = "Misst Zeit und Speicher an einem erfundenen Versorger. Ihre Daten bleiben unberührt."
    needs_tables = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("contracts", type=int, metavar="VERTRÄGE")
        parser.add_argument(
            "--steps",
            nargs="+",
            choices=STEPS,
            default=[step for step in STEPS if step not in _ON_REQUEST],
            help="Vorgabe: alle außer pdf sowie draft und issue, die statt bill die Aufträge der "
            "Oberfläche messen.",
        )
        parser.add_argument(
            "--years", type=int, default=1, metavar="JAHRE", help="Misst dieses Jahr des Betriebs."
        )
        parser.add_argument(
            "--workers", type=int, help="Prozesse für Aufträge und PDFs. Vorgabe: alle Kerne."
        )
        parser.add_argument("--folder", type=Path, help="Hier bleiben die Daten erhalten.")
        parser.add_argument(
            "--database", default="", metavar="URL", help="Eine leere PostgreSQL-Datenbank."
        )
        parser.add_argument(
            "--redis", default="", metavar="URL", help="Ein Redis, das sonst niemand benutzt."
        )

    def handle(
        self,
        *,
        contracts: int,
        steps: list[str],
        workers: int | None,
        folder: Path | None,
        **options: Any,
    ) -> None:
        years = options.get("years", 1)
        if contracts < 1 or not 1 <= years <= 15 or (workers is not None and workers < 1):
            raise Refused("Verträge und Prozesse zählen ab 1, Jahre von 1 bis 15.")
        servers = {"DATABASE_URL": options.get("database"), "REDIS_URL": options.get("redis")}
        if any(url and url == os.environ.get(name) for name, url in servers.items()):
            raise Refused("Die Messung braucht andere Server als die Ihrer Installation.")
        with tempfile.TemporaryDirectory() as temporary:
            bench = Bench(
                folder=(folder or Path(temporary)).resolve(),
                contracts=contracts,
                workers=workers,
                servers={name: url for name, url in servers.items() if url},
            )
            bench.set_up(years, self.steps("Frühere Jahre"))
            for step in STEPS:
                if step in steps:
                    self.say(bench.measure(step))
                    self.stdout.flush()
