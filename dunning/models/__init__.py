"""The tables of dunning: its rules, letters, arrangements and suspensions."""

from billing.models import PaymentPlan, Stop
from dunning.models.arrangements import Deposit
from dunning.models.letters import Notice, NoticeItem, Proposal
from dunning.models.rules import BaseRate, DunningSettings, Level
from dunning.models.suspensions import Suspension

__all__ = [
    "BaseRate",
    "Deposit",
    "DunningSettings",
    "Level",
    "Notice",
    "NoticeItem",
    "PaymentPlan",
    "Proposal",
    "Stop",
    "Suspension",
]
