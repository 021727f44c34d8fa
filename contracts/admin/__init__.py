from contracts.admin import (
    changes,
    clause_editor,
    contracts,
    indices,
    meters,
    parties,
    places,
    tariffs,
)

__all__ = [
    "changes",
    "clause_editor",
    "contracts",
    "indices",
    "meters",
    "parties",
    "places",
    "tariffs",
]
