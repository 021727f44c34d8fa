from contracts.admin import changes, contracts, indices, meters, parties, places, tariffs

__all__ = ["changes", "contracts", "indices", "meters", "parties", "places", "tariffs"]
