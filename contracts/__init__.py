"""Master data: customers, supply points, meters, indices, tariffs and contracts."""
