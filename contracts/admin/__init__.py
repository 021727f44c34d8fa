from contracts.admin import contracts, indices, meters, parties, places, tariffs

__all__ = ["contracts", "indices", "meters", "parties", "places", "tariffs"]
