"""The imports in which one row, or one file, fills several tables."""

from contracts import tariff_files
from contracts.imports import resources
from contracts.imports.resources import PARAMETER_PREFIX
from contracts.pricing.sections import located
from heatutility.imports import widgets
from heatutility.imports.context import Import, Records, Step
from heatutility.imports.kinds import Kind
from heatutility.imports.resources import Column
from heatutility.tables.files import File


class ContractKind(Kind):
    """One row of a spreadsheet holds a contract, its supply point, its owner and its parameters."""

    def columns(self) -> list[Column]:
        owner = Column("owner", "Eigentümer")
        return [*super().columns(), *resources.SupplyPointResource.columns()[1:], owner]

    def column(self, title: str) -> Column | None:
        prefix, _, name = title.partition(" ")
        if f"{prefix.capitalize()} " == PARAMETER_PREFIX and name:
            return Column(name, PARAMETER_PREFIX + name, widgets.Number())
        return super().column(title)

    def run(self, records: Records, context: Import) -> None:
        resources.SupplyPointResource().run(records, context)
        super().run(records, context)
        owned = [(line, cells) for line, cells in records.rows if cells.get("Eigentümer")]
        resources.OwnershipResource().run(Records(records.source, owned), context)
        parameters = [
            (
                line,
                {
                    "Vertrag": cells.get("Vertrag", ""),
                    "Parameter": title.removeprefix(PARAMETER_PREFIX),
                    "Wert": value,
                },
            )
            for line, cells in records.rows
            for title, value in cells.items()
            if title.startswith(PARAMETER_PREFIX) and value != ""
        ]
        resources.ParameterResource().run(
            Records(records.source, parameters, records.numbers), context
        )


class BuildingKind(Kind):
    """One row holds a building, its supply point and its owner."""

    def columns(self) -> list[Column]:
        address = resources.BuildingAddressResource.columns()[1:]
        return [*super().columns(), *address, Column("owner", "Eigentümer")]

    def run(self, records: Records, context: Import) -> None:
        resources.BuildingAddressResource().run(records, context)
        super().run(records, context)
        owned = [
            (line, {"Abnahmestelle": cells.get("Gebäude", ""), "Eigentümer": cells["Eigentümer"]})
            for line, cells in records.rows
            if cells.get("Eigentümer")
        ]
        resources.OwnershipResource().run(Records(records.source, owned), context)


def tariff_step(file: File, context: Import) -> Step | None:
    def run(context: Import) -> None:
        with located(file.name):
            context.count(file.name, "Tarif", tariff_files.load(file.text())[1])

    return Step(15, "contracts.change_tariff", run) if file.name.lower().endswith(".toml") else None
