"""Records what a program can use of a release, and compares today's code with that record."""

import ast
import inspect
import pkgutil
from functools import cache
from importlib import import_module
from typing import TypeVar

from django.core.management import get_commands, load_command_class
from django.urls import get_resolver

APPS = ("heatutility", "contracts", "billing", "dunning")
Parameter = inspect.Parameter
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def record():
    """Each public name with its arguments, and the routes, flags, tasks and jobs."""
    names = {}
    for app in APPS:
        found = pkgutil.walk_packages(import_module(app).__path__, f"{app}.")
        for module in [app, *(each.name for each in found)]:
            if "migrations" not in module and not module.endswith("__main__"):
                names |= _names_in(import_module(module))
    return {"names": names, "entrances": sorted(_entrances())}


def faults(released):
    """One sentence for each thing that a program written against the release would miss."""
    found = [f"{each} is gone" for each in sorted(set(released["entrances"]) - _entrances())]
    for path, before in released["names"].items():
        try:
            thing = _look_up(path)
        except (ImportError, AttributeError):
            found.append(f"{path} is gone")
        else:
            if before and not accepts(arguments(thing), before):
                found.append(f"{path} no longer takes {before}")
    return found


def arguments(thing):
    """None for anything but a function or a class."""
    if not (_is_function(thing) or inspect.isclass(thing)):
        return None
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:
        return None
    named = [each for each in parameters if each.kind not in VARIADIC]
    return {
        "positional": [each.name for each in named if each.kind in POSITIONAL],
        "named": [each.name for each in named],
        "required": [each.name for each in named if each.default is Parameter.empty],
    }


def _is_function(thing):
    return callable(thing) and inspect.isroutine(thing)


def accepts(now, before):
    return (
        now is not None
        and now["positional"][: len(before["positional"])] == before["positional"]
        and set(before["named"]) <= set(now["named"])
        and set(now["required"]) <= set(before["required"])
    )


def _names_in(module):
    names = {module.__name__: None}
    for name, node in _declared(_syntax(module).body):
        thing = getattr(module, name, None)
        if not hasattr(module, name) or isinstance(thing, TypeVar):
            continue
        path = f"{module.__name__}:{name}"
        names[path] = arguments(thing)
        if isinstance(node, ast.ClassDef):
            for member in _members(node):
                if member != "Meta":
                    method = getattr(thing, member, None)
                    names[f"{path}.{member}"] = arguments(method) if _is_function(method) else None
    return names


@cache
def _syntax(module):
    return ast.parse(module.__loader__.get_source(module.__name__))


def _declared(statements):
    """The public names that these statements define, as opposed to import."""
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = [each.id for each in _assigned(node, ast.Name)]
        else:
            names = []
        yield from ((name, node) for name in names if not name.startswith("_"))


def _assigned(node, kind):
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    parts = (part for target in targets for part in ast.walk(target))
    return [part for part in parts if isinstance(part, kind) and isinstance(part.ctx, ast.Store)]


def _members(definition):
    """With the attributes that only instances have."""
    members = {name for name, _ in _declared(definition.body)}
    for node in ast.walk(definition):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            targets = _assigned(node, ast.Attribute)
            members |= {each.attr for each in targets if ast.unparse(each.value) == "self"}
    return sorted(name for name in members if not name.startswith("_"))


@cache
def _declared_members(owner):
    members = set()
    for base in owner.__mro__:
        if base.__module__.startswith(APPS):
            for name, node in _declared(_syntax(import_module(base.__module__)).body):
                if name == base.__name__ and isinstance(node, ast.ClassDef):
                    members.update(_members(node))
    return members


def _look_up(path):
    module, _, name = path.partition(":")
    name, _, member = name.partition(".")
    thing = getattr(import_module(module), name) if name else import_module(module)
    if not member:
        return thing
    if not hasattr(thing, member) and member in _declared_members(thing):
        return None
    return getattr(thing, member)


def _routes(patterns, prefix=""):
    for each in patterns:
        path = prefix + str(each.pattern)
        if hasattr(each, "url_patterns"):
            yield from _routes(each.url_patterns, path)
        elif "app_label" not in path:
            yield path


def _entrances():
    from heatutility import jobs
    from heatutility.admin.actions import actions
    from heatutility.celery import app
    from heatutility.exports import exports
    from heatutility.imports.kinds import kinds

    app.loader.import_default_modules()
    found = {f"route {route}" for route in _routes(get_resolver().url_patterns)}
    found |= {f"task {name}" for name in app.tasks if name.startswith(APPS)}
    registries = {"action": actions, "export": exports, "import": kinds, "job": jobs._kinds}
    found |= {f"{kind} {key}" for kind, registry in registries.items() for key in registry}
    for command, owner in get_commands().items():
        if owner in APPS:
            parser = load_command_class(owner, command).create_parser("", command)
            flags = (flag for action in parser._actions for flag in action.option_strings)
            found |= {f"command {command} {flag}" for flag in flags}
    return found
