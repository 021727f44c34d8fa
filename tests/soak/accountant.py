"""The exports for the accountant, and what must hold of them."""

import csv
import io
from collections import Counter
from datetime import date
from decimal import Decimal

from hypothesis import strategies as st

from billing.exports import datev_periods
from billing.models import ExportedPeriod
from heatutility.exports import ExportRequest, exports
from heatutility.values.periods import DAY, month_end
from tests.soak.steps import PICK, one_of, step
from tests.soak.tables import total
from tests.soak.world import START


class Accountant:
    def export(self, kind, start=None, end=None, *, trial=False):
        stream = io.BytesIO()
        exports[kind].write(ExportRequest(self.today, start, end, trial=trial), stream)
        return stream.getvalue()

    def vat_rows(self, end=None, *, trial):
        text = self.export("umsatzsteuer", end=end, trial=trial).decode("utf-8-sig")
        return Counter(map(tuple, list(csv.reader(text.splitlines(), delimiter=";"))[1:]))

    @step(months=st.integers(-2, 0))
    def report_vat(self, months):
        self.world.reported |= self.vat_rows(month_end(self.today, months), trial=False)

    @step()
    def export_to_datev(self):
        self.export_past_days()

    def export_past_days(self):
        files = self.world.datev_files
        start = max((end for _, end in files), default=START - DAY) + DAY
        while start < self.today:
            end = min(self.today - DAY, date(start.year, 12, 31))
            files[start, end] = self.export("datev", start, end)
            start = end + DAY

    @step(pick=PICK)
    def take_back_datev_export(self, pick):
        export = one_of(ExportedPeriod.standing().order_by("pk"), pick)
        for each in datev_periods.take_back(export=export, reason="Nicht benutzt"):
            del self.world.datev_files[each.start, each.end]

    def datev_files_stay_and_add_up(self):
        world = self.world
        for (start, end), content in world.datev_files.items():
            assert self.export("datev", start, end) == content
        journal = [row for rows in world.books.values() for row in rows.journal]
        # A debit or refund run books as of the day on which the bank is to execute it.
        world.move_to(max([self.today, *(row.day for row in journal)]) + DAY)
        self.export_past_days()
        booked = total(row.amount for row in journal)
        assert total(map(_debtors_total, world.datev_files.values())) == booked

    def reported_vat_stays_and_adds_up(self):
        shown = self.vat_rows(trial=True)
        assert not self.world.reported - shown, "A reported row has changed."
        booked = total(row.vat for rows in self.world.books.values() for row in rows.journal)
        assert total(Decimal(row[4].replace(",", ".")) for row in shown.elements()) == booked


def _debtors_total(content):
    rows = list(csv.reader(content.decode("cp1252").splitlines(), delimiter=";"))[2:]
    return total(Decimal(row[0].replace(",", ".")) * (1 if row[1] == "S" else -1) for row in rows)
