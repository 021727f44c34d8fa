"""The invented utility and the page timings of the `benchmark` command."""
