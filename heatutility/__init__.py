"""The project's settings and the tools that all apps share. Imports no app."""

from heatutility.former_names import finder as _finder

_finder.install()
