"""Books in which the first release went wrong. `faulty_story.py` tells how."""

import csv
import re
import zipfile
from collections import Counter
from decimal import Decimal
from itertools import compress

from tests.processes import Installation
from tests.releases.record import HERE

REFUND = """
from billing.bank import sepa
from heatutility.db.locks import books_locked
from heatutility.values.calendars import today

with books_locked(keep=False):
    print(len(sepa.refund(day=today(), today=today()).files))
"""
FOLLOW_THE_ADVICE = """
from decimal import Decimal
from django.db.models import Q
from billing.exports import datev_periods
from billing.ledger import payments, store
from billing.models import Entry, ExportedPeriod
from contracts.models import Contract
from dunning import arrears
from heatutility.values.calendars import today

def open_claims(number):
    contract = Contract.objects.get(number=number)
    claims = store.load_one(contract).open_claims()
    return {"contract": contract, "claims": [claim.pk for claim in claims], "today": today()}

for wrong in Entry.objects.filter(
    Q(contract__number__in=["refunded", "deposit"], kind__in=["write_off", "deposit_interest"])
    | Q(contract__number="returned", kind="write_off", amount=-100)
):
    payments.reverse_payment(contract=wrong.contract, entry_id=wrong.pk, day=today(), reason="x")
arrears.write_off(**open_claims("returned"), reason="Verlust")
arrears.agree_plan(**open_claims("plan"), rate=Decimal(50), first_due=today())
datev_periods.take_back(export=ExportedPeriod.objects.latest("end"), reason="Zu früh")
"""


def sums(rows, key, column):
    totals = Counter()
    for row in rows:
        totals[key(row)] += Decimal(row[column].replace(",", "."))
    return {name: str(total) for name, total in totals.items() if total}


def test_they_open_as_they_were_and_each_remedy_works(tmp_path):
    with zipfile.ZipFile(HERE / "1.0.0/faulty.zip") as archive:
        archive.extractall(tmp_path)
    (tmp_path / "folder").mkdir()
    installation = Installation(tmp_path / "folder")
    assert "Wiederhergestellt" in installation.run("restore ../backup.zip --nothing-sent-since")
    for kind in ("journal", "umsatzsteuer"):
        lines = (tmp_path / f"{kind}.csv").read_text("utf-8-sig").splitlines()
        before = list(csv.DictReader(lines, delimiter=";"))
        now = installation.export(kind)
        assert [{title: row[title] for title in before[0]} for row in now] == before
    reported = installation.export("umsatzsteuer")

    said = installation.run("verify", status=3)
    assert set(re.findall(r"Vertrag (\S+):", said)) == {
        *("paid-late", "refunded", "deposit", "december"),
        *("returned", "costs", "plan", "prepaid"),
    }
    assert installation.shell(REFUND).split() == ["0"]
    installation.run("verify --repair", status=3)
    installation.shell(FOLLOW_THE_ADVICE)
    installation.run("verify")

    entries = installation.export("buchungen")
    # Two of these were rightly dunned, for what they owed outside the fault.
    is_costs = [row["Art"].startswith(("Mahnkosten", "Verzugszinsen")) for row in entries]
    costs = sums(compress(entries, is_costs), lambda row: row["Vertrag"], "Betrag")
    assert costs.keys() == {"december", "plan"}
    principal = (row for row, is_cost in zip(entries, is_costs, strict=True) if not is_cost)
    assert sums(principal, lambda row: row["Vertrag"], "Betrag") == {
        "december": "232.80",
        "plan": "732.80",
        "prepaid": "-1309.00",  # June's instalment is posted
        "refunded": "1332.80",
    }
    vat = installation.export("umsatzsteuer")
    assert [row for row in reported if row not in vat] == []
    assert sums(vat, lambda row: row["Art"], "Brutto") == {
        "Abschläge": "1428.00",
        "Forderungsverluste": "-232.80",
        "Rechnungen": str(10 * Decimal("1332.80")),
    }

    installation.run("export datev --from 2026-01-01 --to 2026-03-31 --out again.csv")
    again = (installation.folder / "again.csv").read_bytes()
    assert again == (tmp_path / "datev-2026.csv").read_bytes()
    installation.run("export datev --from 2026-04-01 --to 2026-04-30 --out april.csv")
    [late] = (installation.folder / "april.csv").read_text("cp1252").splitlines()[2:3]
    assert "Vom 30.03.2026: Zahlung Vertrag costs" in late
