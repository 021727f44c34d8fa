from collections.abc import Callable, Iterable, Iterator

from heatutility.db.locks import books_locked
from heatutility.imports import kinds
from heatutility.imports.context import Import, Step
from heatutility.tables.files import File, unpacked
from heatutility.tables.reader import read_sheets
from heatutility.values.errors import Refused


def import_files(
    files: Iterable[File],
    context: Import,
    *,
    dry_run: bool = False,
    allowed: Callable[[str], bool] = lambda permission: True,
) -> list[str]:
    """Imports all files or none, and returns what was done. `allowed` checks a permission."""
    steps: list[Step] = []
    for file in files:
        try:
            steps += [step for member in unpacked(file) for step in _steps(member, context)]
        except Refused as refusal:
            context.faults |= dict.fromkeys(refusal.reasons)
    if not all(allowed(step.permission) for step in steps):
        raise Refused("Für diese Art von Daten fehlt Ihnen die Berechtigung.")
    context.refuse_if_faulty()
    with books_locked(keep=not dry_run):
        steps.sort(key=lambda step: step.order)
        while steps:
            try:
                # Taken off the list, so that its rows leave the memory.
                steps.pop(0).run(context)
            except Refused as refusal:
                context.faults |= dict.fromkeys(refusal.reasons)
        context.refuse_if_faulty()
    return context.summary()


def _steps(file: File, context: Import) -> Iterator[Step]:
    if step := next(filter(None, (read(file, context) for read in kinds.file_readers)), None):
        yield step
        return
    sheets = read_sheets(file)
    asides: list[str] = []
    for sheet in sheets:
        foreign = filter(None, (read(sheet, context) for read in kinds.sheet_readers))
        if step := next(foreign, None):
            yield step
        elif len(asides) < len(sheets) - 1 and kinds.is_aside(sheet):
            asides.append(f"{sheet.source}: Das Blatt ist unbekannt und wurde nicht gelesen.")
        else:
            yield kinds.table_step(sheet, context)
    context.notes += asides
