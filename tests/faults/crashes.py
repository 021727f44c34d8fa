"""Kills `serve` at random moments of its work, and checks that nothing is lost or doubled.

`python -m tests.faults.crashes KILLS [SEED]`. A small utility does its year again and again:
invoices, a debit file, a statement, mail and a backup. A kill counts only if it cut that work off.
"""

import math
import os
import random
import sys
import tempfile
import threading
import time
import zipfile
from collections import Counter
from contextlib import contextmanager, suppress
from http.client import HTTPException
from http.cookiejar import CookieJar
from pathlib import Path
from urllib.request import HTTPCookieProcessor, Request, build_opener

import django
import lxml.html
from aiosmtpd.controller import Controller

from tests import servers
from tests.faults.works import NO_DAILY_JOBS, Works, descendants, kill
from tests.processes import PASSWORD

STAGES = ("invoices", "debit files", "statements", "mail", "backups")
HOUSES = range(1, 25)
DEBITED = HOUSES[:12]
MAILED = HOUSES[12:]
BALANCE = "132.80"
"""(12 × 10.00 + 10,000 kWh × 0.10) × 1.19, less twelve instalments of 100.00."""
MOST_KILLS_OF_ONE_JOB = 4
"""After its fifth interruption, a job gives up and asks for a person."""
FORMS = "//form[contains(@class, 'hu-form') or @id='login-form']"
SEND_MAIL = """from billing import models, tasks
from billing.documents import delivery
from django.db import transaction

with transaction.atomic():
    models.MailServer.objects.create(host="127.0.0.1", port={port}, security="none")
    mailed = models.Document.objects.exclude(contract__customer__email="")
    delivery.send_all_again(documents=list(mailed))
    tasks.send_mail.start(date(2026, 3, 12))
"""


class Inbox:
    def __init__(self):
        self.received = Counter()

    async def handle_DATA(self, server, session, envelope):
        self.received.update(envelope.rcpt_tos)
        time.sleep(0.02)  # Room for a kill between a mail's arrival and our answer.
        return "250 OK"


class Clerk:
    """Sends the admin's forms as a browser does."""

    def __init__(self):
        self.browser = build_opener(HTTPCookieProcessor(CookieJar()))

    def send(self, url, page=None, **values):
        """Fills in the form of `page`, or else the one at `url`. A tuple is a file."""
        page = page or self.browser.open(url).read().decode()
        [form] = lxml.html.fromstring(page).xpath(FORMS)
        body = b""
        for name, value in (dict(form.form_values()) | values).items():
            file, data = (
                (f'; filename="{value[0]}"', value[1])
                if isinstance(value, tuple)
                else ("", value.encode())
            )
            body += (
                f'--part\r\nContent-Disposition: form-data; name="{name}"{file}\r\n\r\n'.encode()
            )
            body += data + b"\r\n"
        headers = {"Content-Type": "multipart/form-data; boundary=part"}
        return self.browser.open(Request(url, body + b"--part--\r\n", headers)).read().decode()


class JobWork:
    """Work that the server resumes by itself."""

    def __init__(self, year, kind, code):
        self.works = year.works
        self.job = f"FROM heatutility_job WHERE kind = '{kind}' ORDER BY id DESC"
        self.code = code
        self.attempts = 0

    def begin(self):
        if not self.attempts:
            self.works.run(self.works.python(self.code))
        self.attempts += 1
        servers.wait_for(
            lambda: self.works.value(f"SELECT attempts {self.job}") >= self.attempts, pause=0.005
        )

    def is_done(self):
        state = self.works.value(f"SELECT state {self.job}")
        assert state != "failed", self.report()
        return state == "done"

    def report(self):
        return self.works.value(f"SELECT report {self.job}")


class StatementWork:
    """A request is not resumed, so the clerk uploads the file again."""

    def __init__(self, year):
        self.year = year
        self.clerk = Clerk()
        self.clerk.send(f"{year.address}admin/login/", username="kasse", password=PASSWORD)

    def _statement(self):
        from tests.billing.bank.files import PAYER, camt, detail, entry
        from tests.billing.bank.layouts import iban_of

        def paid_by(house, *amount, **references):
            return detail(*amount, **references).replace(PAYER, iban_of(house))

        orders = self.year.works.rows("SELECT contract_id, end_to_end FROM billing_sepaorder")
        debits = (paid_by(house, BALANCE, e2e=end_to_end) for house, end_to_end in orders)
        transfers = (
            entry("12.03.2026", BALANCE, paid_by(n, text=f"Vertrag {1000 + n}")) for n in MAILED
        )
        return camt(entry("11.03.2026", "1593.60", *debits), *transfers)

    def begin(self):
        url = f"{self.year.address}admin/aktion/import/"
        preview = self.clerk.send(url, uploads=("auszug.xml", self._statement().data))
        self.request = threading.Thread(target=self._confirm, args=(url, preview))
        self.request.start()

    def _confirm(self, url, preview):
        with suppress(OSError, HTTPException):
            self.clerk.send(url, preview)

    def is_done(self):
        return self.year.works.count("bankentry") > 0


class Year:
    def __init__(self, folder, mail_port):
        self.works = Works(folder, DATABASE_URL="")
        self.mail_port = mail_port
        self._fill()
        self.address = self.works.start()

    def _fill(self):
        from tests.billing.bank.layouts import iban_of
        from tests.utility import FLAT_TARIFF, SUPPLIER

        place = "Weg 1;04109;Probstadt"
        tables = {
            "kunden": [
                "Kunde;Name;Straße;PLZ;Ort;E-Mail;E-Mail-Einwilligung am",
                *(f"K{n};Haushalt {n};{place};;" for n in DEBITED),
                *(f"K{n};Haushalt {n};{place};k{n}@example.org;01.01.2025" for n in MAILED),
            ],
            "vertraege": [
                "Vertrag;Kunde;Abnahmestelle;Straße;PLZ;Ort;Netz;Tarif;Lieferbeginn;Lieferende;Abschlag",
                *(
                    f"{1000 + n};K{n};A{n};{place};Nord;fest;01.01.2025;31.12.2025;100"
                    for n in HOUSES
                ),
            ],
            "zaehler": ["Zähler;Abnahmestelle;Einheit", *(f"Z{n};A{n};kWh" for n in HOUSES)],
            "zaehlerstaende": [
                "Zähler;Datum;Stand",
                *(f"Z{n};01.01.2025;0\nZ{n};31.12.2025;10000" for n in HOUSES),
            ],
            "zahlungen": [
                "Vertrag;Datum;Betrag",
                *(f"{1000 + n};25.{month}.2025;100" for n in HOUSES for month in range(1, 13)),
            ],
            "mandate": [
                "Vertrag;Mandatsreferenz;IBAN;Unterschrieben am;Letzter Einzug",
                *(f"{1000 + n};M{n};{iban_of(n)};02.12.2024;25.12.2025" for n in DEBITED),
            ],
            "versorger": [line.strip() for line in SUPPLIER.strip().splitlines()],
        }
        (files := self.works.folder / "files").mkdir()
        (files / "tarif.toml").write_text(FLAT_TARIFF)
        for name, lines in tables.items():
            (files / f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
        self.works.migrated().with_user()
        self.works.run("import_data files")
        self.works.run("bill --until 2025-12-31 --date 2026-02-09")
        self.works.run(self.works.python(NO_DAILY_JOBS))

    def stages(self):
        """Each with its name. The next is set up only when the one before is done."""
        head = "from billing import jobs, models, tasks; "
        invoices = JobWork(
            self,
            "billing.issue",
            f"{head}from billing.runs import approval; day = date(2026, 2, 9); "
            "approval.approve(drafts=models.Draft.objects.all(), day=day); "
            "tasks.issue_invoices.start(jobs.IssueOrder(day, 'test'))",
        )
        yield "invoices", invoices
        assert invoices.report() == "24 Rechnungen ausgestellt."
        run = "tasks.SepaRun(date(2026, 3, 11), date(2026, 3, 9), 'test')"
        debits = JobWork(self, "billing.collect", f"{head}tasks.collect_debits.start({run})")
        yield "debit files", debits
        assert debits.report().startswith("Lastschriften zum 11.03.2026, 1.593,60"), debits.report()
        yield "statements", StatementWork(self)
        self.mail = JobWork(self, "billing.mail", SEND_MAIL.format(port=self.mail_port))
        yield "mail", self.mail
        start = "from heatutility import tasks; tasks.daily_backup.start(date(2026, 3, 12))"
        yield "backups", JobWork(self, "heatutility.backup", start)

    def crash(self, *, alone):
        """With `alone`, the server's other processes have to end by themselves."""
        server = self.works.server
        kill([server.pid] if alone else [server.pid, *descendants(server.pid)])
        said, _ = server.communicate()
        assert "Traceback" not in said, said

    def check(self, received):
        works = self.works
        works.run("verify")
        invoices = works.export("rechnungen")
        assert sorted(row["Rechnung"] for row in invoices) == [f"R2026-{n:05}" for n in HOUSES]
        assert sorted(int(row["Vertrag"]) for row in invoices) == [1000 + n for n in HOUSES]
        assert {row["Saldo"] for row in invoices} == {"132,80"}
        assert works.count("documentfile") == works.count("document") == len(HOUSES)
        printed = works.rows("SELECT document_id FROM billing_delivery WHERE state = 'printed'")
        assert len(printed) == len(set(printed)) == len(HOUSES)
        orders = works.rows("SELECT contract_id, amount, state FROM billing_sepaorder")
        assert sorted(orders) == [(n, 13280, "done") for n in DEBITED]
        assert works.count("entry WHERE kind = 'payment'") == 13 * len(HOUSES)
        assert works.count("openitem") == 0
        self._check_backups()
        return self._check_mail(received)

    def _check_backups(self):
        listed = {
            Path(path) for (path,) in self.works.rows("SELECT location FROM heatutility_backup")
        }
        found = set((self.works.folder / "backups").glob("*.zip"))
        assert listed
        assert listed <= found
        for path in found:
            with zipfile.ZipFile(path) as archive:
                assert archive.testzip() is None
                assert archive.read("tables/billing_invoice.jsonl").count(b"\n") == 1 + len(HOUSES)
                assert sum("rechnung" in name for name in archive.namelist()) >= len(HOUSES)

    def _check_mail(self, received):
        """No server can tell whether a mail that was cut off has arrived, so a person is asked."""
        mails = self.works.rows(
            "SELECT email, state, problem FROM billing_delivery WHERE state IN ('mailed', "
            "'sending')"
        )
        assert sorted(email for email, _, _ in mails) == [f"k{n}@example.org" for n in MAILED]
        for email, state, problem in mails:
            if state == "mailed":
                assert received[email] == 1
            else:
                assert received[email] <= 1
                assert "ungewiss" in problem
        unclear = sum(state == "sending" for _, state, _ in mails)
        assert self.mail.report().startswith(f"{len(MAILED) - unclear} E-Mails versandt.")
        return unclear


@contextmanager
def _mail_server():
    server = Controller(Inbox(), "127.0.0.1", servers.free_port(), ready_timeout=30)
    server.start()
    try:
        yield server
    finally:
        server.stop()


class Ordeal:
    """The first year is left alone, and shows how long each stage takes."""

    def __init__(self, kills_of_each, seed):
        self.wanted = kills_of_each
        self.chance = random.Random(seed)
        self.seconds = {}
        self.kills = Counter()
        self.unclear_mails = 0

    def is_over(self):
        return all(self.kills[name] >= self.wanted for name in STAGES)

    def play_a_year(self, folder):
        with _mail_server() as mail:
            year = Year(folder, mail.port)
            try:
                for name, work in year.stages():
                    self._see_through(year, name, work)
            finally:
                year.works.server.terminate()
                year.works.server.communicate()
            self.unclear_mails += year.check(mail.handler.received)

    def _see_through(self, year, name, work):
        for attempt in range(MOST_KILLS_OF_ONE_JOB + 1):
            work.begin()
            began = time.monotonic()
            is_spared = self.kills[name] >= self.wanted or attempt == MOST_KILLS_OF_ONE_JOB
            if name not in self.seconds or is_spared:
                servers.wait_for(work.is_done, pause=0.005)
                self.seconds.setdefault(name, time.monotonic() - began)
                return
            moment = began + self.chance.uniform(0, self.seconds[name])
            servers.wait_for(lambda at=moment: time.monotonic() > at or work.is_done(), pause=0.005)
            if work.is_done():
                if not attempt:
                    # The machine has become less busy, and most kills would come too late.
                    self.seconds[name] = time.monotonic() - began
                return
            year.crash(alone=self.chance.random() < 0.5)
            is_cut_off = not work.is_done()
            year.address = year.works.start()
            if not is_cut_off:
                return
            self.kills[name] += 1


def main(kills, seed=1):
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    ordeal = Ordeal(math.ceil(kills / len(STAGES)), seed)
    while not ordeal.is_over():
        with tempfile.TemporaryDirectory() as folder:
            ordeal.play_a_year(Path(folder))
        counts = ", ".join(f"{name} {ordeal.kills[name]}" for name in STAGES)
        sys.stdout.write(f"{ordeal.kills.total()} kills: {counts}\n")
        sys.stdout.flush()
    sys.stdout.write(
        f"Nothing lost or doubled. {ordeal.unclear_mails} mails were left to a person.\n"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
