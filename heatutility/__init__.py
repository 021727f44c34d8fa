"""The project's settings and the tools that all apps share. Imports no app."""
