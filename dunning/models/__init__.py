"""The tables of dunning: its rules, letters, arrangements and suspensions."""

from dunning.models.arrangements import Deposit, PaymentPlan, Stop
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
