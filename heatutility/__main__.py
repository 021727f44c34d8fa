"""Makes `python -m heatutility` work like the `heatutility` command."""

from heatutility.cli import main

main()
