"""A group is the contracts of one supply point, or of one building. Its key is that one's id."""

from typing import Any

from django.db.models import Q, QuerySet
from django.db.models.functions import Coalesce

from contracts.models import Contract, SupplyPoint
from heatutility.db import bulk

KEY = Coalesce("supply_point__building", "supply_point")


def key_of(contract: Contract) -> int:
    return contract.supply_point.building_id or contract.supply_point_id


def contracts_of(keys: Any) -> QuerySet[Contract]:
    """Takes keys, or a query of them."""
    if not isinstance(keys, QuerySet):
        keys = bulk.among(keys)
    flats = SupplyPoint.objects.filter(building__in=keys)
    return Contract.objects.filter(
        Q(supply_point__in=keys, supply_point__building=None) | Q(supply_point__in=flats)
    )


def keys_of(contracts: QuerySet[Contract]) -> list[int]:
    """Each once, in the contracts' order."""
    return list(dict.fromkeys(contracts.values_list(KEY, flat=True)))
