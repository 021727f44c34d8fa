"""Answers imports of former names from the table, so that there are no stub modules."""

import inspect
import sys
from collections.abc import Callable, Sequence
from functools import cache, cached_property, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from types import ModuleType, SimpleNamespace
from typing import Any

from heatutility.former_names.table import FORMER_NAMES, Adapted, Rejoined


def _target(former: str) -> str:
    """Today's name for a released module, or for a function, class or constant in one."""
    module, separator, name = former.partition(":")
    if entry := FORMER_NAMES.get(former):
        return entry if isinstance(entry, str) else entry.name
    return f"{_target(module)}:{name}" if separator else module


def _load(name: str) -> Any:
    module, _, attribute = name.partition(":")
    found = import_module(module)
    return getattr(found, attribute) if attribute else found


def _with_former_arguments(
    function: Callable[..., Any], sources: dict[str, str]
) -> Callable[..., Any]:
    former_of = {new: source.partition(".")[0] for new, source in sources.items()}
    current = inspect.signature(function)
    former = current.replace(
        parameters=[
            parameter.replace(name=former_of.get(name, name), annotation=parameter.empty)
            for name, parameter in current.parameters.items()
        ]
    )

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        given = former.bind(*args, **kwargs).arguments
        converted = current.bind_partial()
        for name in current.parameters:
            if former_of.get(name, name) in given:
                pick = attrgetter(sources.get(name, name))
                converted.arguments[name] = pick(SimpleNamespace(**given))
        return function(*converted.args, **converted.kwargs)

    call.__signature__ = former  # type: ignore[attr-defined]
    return call


def _rejoined(entry: Rejoined) -> type:
    bases = (*map(_load, entry.parts.values()), _load(entry.name))

    def initialise(instance: object) -> None:
        for base in bases:
            base.__init__(instance)

    itself = property(fget=lambda instance: instance, fset=lambda instance, part: None)
    return type("Rejoined", bases, {"__init__": initialise, **dict.fromkeys(entry.parts, itself)})


def _adapted(entry: Adapted) -> Any:
    found = _load(entry.name)
    if not inspect.isclass(found):
        return _with_former_arguments(found, entry.sources)
    initialiser = _with_former_arguments(found.__init__, entry.sources)
    return type("Adapted", (found,), {"__init__": initialiser})


@cache
def _resolve(former: str) -> Any:
    entry = FORMER_NAMES[former]
    if isinstance(entry, str):
        return _load(entry)
    built = _adapted(entry) if isinstance(entry, Adapted) else _rejoined(entry)
    # By these, pickle finds it again.
    built.__module__, _, built.__name__ = former.partition(":")
    built.__qualname__ = built.__name__
    return built


class _Forwarded:
    """A class's attribute or method under its former name."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type) -> Any:
        return getattr(owner, self.name, self) if instance is None else getattr(instance, self.name)

    def __set__(self, instance: object, value: object) -> None:
        setattr(instance, self.name, value)

    def __delete__(self, instance: object) -> None:
        delattr(instance, self.name)


def _alias(former: str) -> property | cached_property[Any]:
    """A module's attribute. Setting it sets today's, so that a program can still patch it."""
    entry = FORMER_NAMES[former]
    if not isinstance(entry, str) or ":" not in entry:
        return cached_property(lambda _: _resolve(former))
    module, _, name = entry.partition(":")
    return property(
        fget=lambda _: _load(entry),
        fset=lambda _, value: setattr(import_module(module), name, value),
        fdel=lambda _: delattr(import_module(module), name),
    )


class _Supplement:
    """The former names that one of today's modules answers to."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        """Each with its key in the table."""
        self.attributes: list[tuple[str, str, str]] = []
        """Each as today's class, the former attribute and its key in the table."""

    def add_to(self, module: ModuleType) -> None:
        aliases = {name: _alias(former) for name, former in self.names.items()}
        module.__class__ = type("module", (ModuleType,), aliases)
        if "__all__" not in vars(module):
            # `import *` would otherwise miss the aliases.
            public = [name for name in vars(module) if not name.startswith("_")]
            renamed = [name for name, former in self.names.items() if ":" in former]
            vars(module)["__all__"] = public + renamed
        for owner, attribute, former in self.attributes:
            setattr(getattr(module, owner), attribute, _Forwarded(_target(former)))


def _supplements() -> dict[str, _Supplement]:
    by_module: dict[str, _Supplement] = {}
    for former in FORMER_NAMES:
        module, _, name = former.partition(":")
        if not name:
            module, _, name = module.rpartition(".")
        owner, _, attribute = name.partition(".")
        if attribute:
            module, _, owner = _target(f"{module}:{owner}").partition(":")
            supplement = by_module.setdefault(module, _Supplement())
            supplement.attributes.append((owner, attribute, former))
        else:
            by_module.setdefault(_target(module), _Supplement()).names[name] = former
    return by_module


class _Loader:
    """Python's own loader for a module, which then adds the module's former names."""

    def __init__(self, loader: Any, supplement: _Supplement) -> None:
        self._loader = loader
        self._supplement = supplement

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        self._supplement.add_to(module)


class _Finder:
    def __init__(self) -> None:
        self.supplements = _supplements()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in FORMER_NAMES:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if name not in self.supplements:
            return None
        if spec := PathFinder.find_spec(name, path):
            spec.loader = _Loader(spec.loader, self.supplements[name])  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's default will do, since `exec_module` replaces it."""

    def exec_module(self, module: ModuleType) -> None:
        """An import hands out what it finds in `sys.modules`, so both names are one module."""
        sys.modules[module.__name__] = _resolve(module.__name__)


def install() -> None:
    """Called as `heatutility` is imported, which every app does before anything else."""
    finder = _Finder()
    sys.meta_path.insert(0, finder)
    for name, supplement in finder.supplements.items():
        if name in sys.modules:
            supplement.add_to(sys.modules[name])
