"""Registers the imports of master data, in the order that their references need."""

from contracts import destatis, readings, resources, tariff_files
from contracts.pricing.sections import located
from contracts.readings.kind import ReadingKind
from contracts.resources import PARAMETER_PREFIX
from heatutility.imports import kinds, widgets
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


Kind("versorger", 10, resources.SupplierResource).register()
Kind("kunden", 20, resources.CustomerResource).register()
Kind("netze", 21, resources.NetworkResource).register()
BuildingKind("gebaeude", 23, resources.BuildingResource).register()
Kind("betriebskosten", 24, resources.RunningCostResource).register()
Kind("abnahmestellen", 25, resources.SupplyPointResource).register()
ContractKind("vertraege", 30, resources.ContractResource).register()
Kind("eigentuemer", 31, resources.OwnershipResource).register()
Kind("parameter", 32, resources.ParameterResource).register()
Kind("vertragsaenderungen", 33, resources.ContractChangeResource).register()
Kind("zaehler", 40, resources.MeterResource).register()
ReadingKind(readings.KIND, 50, resources.ReadingResource).register()
Kind("netzjahre", 60, resources.NetworkYearResource).register()
Kind("indexreihen", 61, resources.IndexSeriesResource).register()
Kind("indexwerte", destatis.ORDER, resources.IndexValueResource).register()
Kind("verkettungsfaktoren", 63, resources.ChainFactorResource).register()

kinds.file_readers.append(tariff_step)
kinds.sheet_readers += [destatis.step, readings.step]
kinds.options += [*destatis.OPTIONS, *readings.OPTIONS]
