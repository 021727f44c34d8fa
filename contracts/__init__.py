"""Master data: customers, supply points, meters, indices, tariffs and contracts."""

import heatutility  # noqa: F401  Lets programs import this app's modules by their former names.
