"""A letter in the supplier's own words to one, some or all customers."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from billing.content import Letter
from billing.documents import correspondence
from billing.ledger import store
from billing.stationery import Stationery
from contracts.models import Contract
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Text
from heatutility.values.batches import Progress, silent
from heatutility.values.frozen import digest

KIND = "free"


@dataclass(frozen=True)
class Circular:
    subject: str
    text: str
    contracts: tuple[int, ...]
    today: date
    user: str = ""

    def once_key(self, contract: Contract) -> str:
        """The same words reach a contract once a day, however often the job runs."""
        return f"{KIND} {contract.pk} {self.today} {self._digest}"

    @cached_property
    def _digest(self) -> str:
        return digest([self.subject, self.text])[:32]


def compose(circular: Circular, contract: Contract, stationery: Stationery) -> Letter:
    paragraphs = re.split(r"\n\s*\n", circular.text.replace("\r\n", "\n").strip())
    body = [Text(paragraph) for paragraph in paragraphs]
    return correspondence.compose_letter(
        stationery, contract, circular.today, circular.subject, body
    )


def send(circular: Circular, progress: Progress = silent) -> int:
    """Returns how many letters were issued, without those that an earlier run wrote."""
    stationery = Stationery()
    count = len(correspondence.ISSUED.noted())
    for contracts in store.contract_batches(circular.contracts, progress):
        with books_locked():
            by_key = {
                circular.once_key(each): each for each in contracts.select_related(*store.RELATED)
            }
            documents = [
                correspondence.as_document(
                    contract, KIND, compose(circular, contract, stationery), circular.user, key
                )
                for key, contract in correspondence.unwritten(by_key).items()
            ]
            correspondence.send(documents)
            count += len(documents)
    return count
