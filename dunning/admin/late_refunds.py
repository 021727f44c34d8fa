"""Interest on a late refund, on the page of the contract."""

from collections.abc import Iterator

from billing.admin.previews import LetterAction
from billing.models import Document, Entry
from contracts.models import Contract
from dunning import late_refunds
from dunning.admin.arrears import GROUP
from heatutility.admin.actions import Data
from heatutility.printing.blocks import Block, Text


class CreditRefundInterest(LetterAction[Contract]):
    slug = "erstattungszinsen"
    title = "Späte Erstattung verzinsen"
    permission = "billing.add_entry"
    model = Contract
    group = GROUP

    def available(self) -> bool:
        credits = self.subject.entries.filter(kind=Entry.Kind.INVOICE, amount__lt=0)
        return credits.filter(due__lt=self.today).exists()

    def intro(self) -> Iterator[Block]:
        yield Text(
            "Wer sein Guthaben erst nach Fälligkeit und Karenztagen erhält, kann Verzugszinsen "
            "verlangen. Sie werden gutgeschrieben und mit Rückständen verrechnet oder erstattet."
        )

    def issue(self, data: Data) -> Document:
        return late_refunds.credit_interest(contract=self.subject, today=self.today, user=self.user)
