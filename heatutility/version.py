"""The product's version, which `pyproject.toml` names."""

import tomllib
from functools import cache
from importlib import metadata
from pathlib import Path


@cache
def current() -> str:
    checkout = Path(__file__).resolve().parent.parent
    if (checkout / "manage.py").exists():
        project = tomllib.loads((checkout / "pyproject.toml").read_text(encoding="utf-8"))
        return str(project["project"]["version"])
    return metadata.version("heatutility")
