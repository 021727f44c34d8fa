"""The admin pages for master data. Importing a module registers its pages."""

from contracts.admin import (
    buildings,
    changes,
    clause_editor,
    connection,
    contracts,
    indices,
    meters,
    parties,
    places,
    tariffs,
)

__all__ = [
    "buildings",
    "changes",
    "clause_editor",
    "connection",
    "contracts",
    "indices",
    "meters",
    "parties",
    "places",
    "tariffs",
]
