"""Another "Abrechnungsjahr ab" for a contract with documents becomes a dated change."""

from contracts.catalogue import Catalogue
from contracts.editing import saved
from contracts.models import Contract, ContractChange
from heatutility.imports.resources import MasterResource
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY, LATEST, MONTH_NAMES, german_day


def take_year_moves(resource: MasterResource) -> None:
    """Takes the month out of each waiting row whose contract can no longer simply change it."""
    rows = {
        values["number"]: (line, values)
        for line, values, _ in resource.taken
        if "year_starts_in" in values
    }
    fixed = Contract.objects.filter(number__in=rows).exclude(documents=None)
    for agreement in Catalogue().agreements(fixed.select_related("supply_point")):
        contract = agreement.contract
        line, values = rows[contract.number]
        month = values.pop("year_starts_in")
        current = agreement.first_month(LATEST)
        if month == current:
            continue
        if month == contract.year_starts_in:
            # As in an older file or an export, where the move stands among the changes.
            resource.context.notes.append(
                f"Vertrag {contract}: Das Abrechnungsjahr bleibt auf den "
                f"{MONTH_NAMES[current - 1]} verlegt. Zurück geht es mit einer Vertragsänderung."
            )
            continue
        try:
            change = _move(contract, month)
        except Refused as refusal:
            resource.fault(line, str(refusal))
        else:
            resource.context.count(resource.source, "Vertragsänderungen", "neu")
            resource.context.changed(
                f"Vertrag {contract}: Das Abrechnungsjahr beginnt ab dem "
                f"{german_day(change.first_day_of_year)} im {MONTH_NAMES[month - 1]}."
            )


def _move(contract: Contract, month: int) -> ContractChange:
    """From the first day that is not billed yet."""
    billed_until = contract.invoiced_until
    day = billed_until + DAY if billed_until else contract.start
    change = contract.changes.filter(valid_from=day).first()
    return saved(change or ContractChange(contract=contract, valid_from=day), year_starts_in=month)
