"""The project's settings and the tools that all apps share. Imports no app."""

from heatutility import former_names

former_names.install()
