"""The master data: who is supplied where, through which meters and on what terms."""

from contracts.models.buildings import Building, BuildingParameter, RunningCost
from contracts.models.changes import ContractChange
from contracts.models.charges import Charge
from contracts.models.contracts import Contract, Cycle, Parameter
from contracts.models.indices import ChainFactor, IndexSeries, IndexValue
from contracts.models.meter_tests import MeterTest
from contracts.models.meters import Meter, Reading
from contracts.models.notes import Note
from contracts.models.parties import Customer, Supplier
from contracts.models.places import Network, NetworkYear, Ownership, SupplyPoint
from contracts.models.tariffs import FormerTerms, PriceDecision, Tariff, TariffVersion, VatRate
from contracts.models.transfers import Transfer

__all__ = [
    "Building",
    "BuildingParameter",
    "ChainFactor",
    "Charge",
    "Contract",
    "ContractChange",
    "Customer",
    "Cycle",
    "FormerTerms",
    "IndexSeries",
    "IndexValue",
    "Meter",
    "MeterTest",
    "Network",
    "NetworkYear",
    "Note",
    "Ownership",
    "Parameter",
    "PriceDecision",
    "Reading",
    "RunningCost",
    "Supplier",
    "SupplyPoint",
    "Tariff",
    "TariffVersion",
    "Transfer",
    "VatRate",
]
