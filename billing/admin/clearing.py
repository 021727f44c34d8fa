"""One page on which staff settle all waiting bank entries, by keyboard."""

from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import redirect

from billing import return_reasons
from billing.admin.bank import MATCH, Assign, AssignReturn, Split
from billing.bank import balances, clearing
from billing.models import Assignment, BankEntry
from contracts.models import Contract
from heatutility.admin.actions import Action, admin_page
from heatutility.printing.blocks import Text
from heatutility.values.errors import Refused
from heatutility.values.numbers import euro, parse_id

ENTRIES_A_PAGE = 25


class ClearEntries(Action[Any]):
    slug = "klaeren"
    title = "Bankumsätze klären"
    permission = MATCH
    lists = (BankEntry,)

    def _waiting(self) -> QuerySet[BankEntry]:
        rows = BankEntry.objects.filter(assignment__state__in=Assignment.WAITING)
        return rows.select_related("assignment").order_by("pk")

    def respond(self) -> HttpResponseBase:
        if self.request.method == "POST":
            row_id = parse_id(self.request.POST.get("row", ""))
            try:
                messages.success(self.request, self._choose(row_id))
            except Refused as refusal:
                messages.error(self.request, " ".join(refusal.reasons))
            return redirect(f"{self.url()}?ab={row_id}")
        waiting = self._waiting()
        # Those that staff have passed over come round again at the end.
        start = parse_id(self.request.GET.get("ab", ""))
        rows = list(waiting.filter(pk__gte=start)[:ENTRIES_A_PAGE])
        rows += waiting.filter(pk__lt=start)[: ENTRIES_A_PAGE - len(rows)]
        context = {
            "title": self.title,
            "intro": [Text(line, "small") for line in balances.how_current(self.today)],
            "cases": [self._shown(case) for case in clearing.cases(rows)] if rows else [],
            "next": f"{self.url()}?ab={rows[-1].pk + 1}" if waiting.count() > len(rows) else "",
        }
        return admin_page(self.request, "admin/clearing.html", context)

    def _shown(self, case: clearing.Case) -> dict[str, object]:
        row = case.row
        return vars(case) | {
            "amount": euro(row.amount),
            "reason": return_reasons.in_words(row.reason) if row.reason else "",
            "search_url": Assign.url(row),
            "split_url": Split.url(row),
            "return_url": AssignReturn.url(row) if row.amount < 0 else "",
        }

    def _choose(self, row_id: int) -> str:
        if not (row := BankEntry.objects.filter(pk=row_id).first()):
            raise Refused("Diesen Umsatz gibt es nicht.")
        choice = self.request.POST.get("choice", "")
        if number := self.request.POST.get("number", "").replace("\0", "").strip():
            contracts = Contract.objects.filter(is_void=False)
            if not (contract := contracts.filter(number__iexact=number).first()):
                raise Refused(f"Den Vertrag „{number[:30]}“ gibt es nicht.")
            choice = f"contract:{contract.pk}"
        return clearing.choose(row=row, choice=choice, user=self.user)
