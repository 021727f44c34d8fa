"""Imports a set of files in one transaction."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from heatutility.db.locks import books_locked
from heatutility.imports import kinds
from heatutility.imports.context import Import, Step
from heatutility.tables.files import File, unpacked
from heatutility.tables.reader import Sheet, read_sheets
from heatutility.values.errors import Refused

_Source = TypeVar("_Source", File, Sheet)


def import_files(
    files: Iterable[File],
    context: Import,
    *,
    dry_run: bool = False,
    allowed: Callable[[str], bool] = lambda permission: True,
) -> list[str]:
    """Imports all files or none, and returns what was done. `allowed` checks a permission."""
    context.allowed = allowed
    steps = _collect_steps(files, context)
    if not all(allowed(step.permission) for step in steps):
        raise Refused("Für diese Art von Daten fehlt Ihnen die Berechtigung.")
    context.refuse_if_faulty()
    with books_locked(keep=not dry_run):
        _run_steps(steps, context)
        context.refuse_if_faulty()
        for finish in context.at_end.values():
            finish()
    return context.summary()


def _collect_steps(files: Iterable[File], context: Import) -> list[Step]:
    """A file that is refused adds its faults to `context`, and none of its steps."""
    steps: list[Step] = []
    for file in files:
        try:
            steps += [step for member in unpacked(file) for step in _steps_of(member, context)]
        except Refused as refusal:
            context.faults |= dict.fromkeys(refusal.reasons)
    return steps


def _run_steps(steps: list[Step], context: Import) -> None:
    """Empties `steps` as it goes, so that the rows of a finished step leave the memory."""
    steps.sort(key=lambda step: step.order)
    while steps:
        try:
            steps.pop(0).run(context)
        except Refused as refusal:
            context.faults |= dict.fromkeys(refusal.reasons)


def _steps_of(file: File, context: Import) -> Iterator[Step]:
    if step := _ask_readers(kinds.file_readers, file, context):
        yield step
        return
    sheets = read_sheets(file)
    skipped: list[str] = []
    for sheet in sheets:
        # Never all sheets: the last one of an unknown workbook is refused with a reason.
        may_skip = len(skipped) < len(sheets) - 1
        if sheet.source in context.mappings:
            yield kinds.table_step(sheet, context)
        elif step := _ask_readers(kinds.sheet_readers, sheet, context):
            yield step
        elif may_skip and kinds.is_unrelated_sheet(sheet):
            skipped.append(f"{sheet.source}: Das Blatt ist unbekannt und wurde nicht gelesen.")
        else:
            yield kinds.table_step(sheet, context)
    context.notes += skipped


def _ask_readers(
    readers: Iterable[Callable[[_Source, Import], Step | None]], source: _Source, context: Import
) -> Step | None:
    """The step of the first reader that knows this file or sheet."""
    for read in readers:
        if step := read(source, context):
            return step
    return None
