"""Keeps every released name working after it has moved or changed.

`FORMER_NAMES` is the only place that knows an old name. The rest of this file answers imports
from it, so there are no stub modules.
"""

import inspect
import sys
from collections.abc import Callable, Sequence
from functools import cache, cached_property, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from types import MethodType, ModuleType, SimpleNamespace
from typing import Any


class Adapted:
    """A function or class whose arguments changed along with its name.

    `Adapted("module:new", tariffs="office.catalogue")` takes `office` where the new one takes
    `tariffs`, and hands on its `catalogue`.
    """

    def __init__(self, name: str, /, **sources: str) -> None:
        self.name = name
        self.sources = sources


# The key is the name as it was released, and the value is today's:
#   "module"                    "module"
#   "module:name"               "module:name", or Adapted
#   "module:Class.attribute"    "path.from.self", or Adapted for a method that became a function
FORMER_NAMES: dict[str, str | Adapted] = {
    "billing.admin.services:owing": "billing.admin.services:contracts_owing",
    "billing.bank.clues:Clues.sure": "certain_contract_id",
    "billing.calculation.lines:flat_line": "billing.calculation.lines:lump_sum_line",
    "billing.calculation.quantities:Running": "billing.calculation.quantities:KwhUntil",
    "billing.calculation.vat:added": "billing.calculation.vat:summed_by_rate",
    "billing.documents.correspondence:internal": Adapted(
        "billing.documents.correspondence:internal_document", stationery="office.stationery"
    ),
    "billing.documents.correspondence:issue": Adapted(
        "billing.documents.correspondence:issue_letter", stationery="office.stationery"
    ),
    "billing.documents.correspondence:write": Adapted(
        "billing.documents.correspondence:compose_letter", stationery="office.stationery"
    ),
    "billing.documents.invoice_disclosures:carbon": (
        "billing.documents.invoice_disclosures:co2_blocks"
    ),
    "billing.documents.invoice_disclosures:compared": (
        "billing.documents.invoice_disclosures:comparison_blocks"
    ),
    "billing.documents.invoice_sharing:keys": (
        "billing.documents.invoice_sharing:distribution_blocks"
    ),
    "billing.ledger.account:REFUNDED": "billing.ledger.account:REFUNDABLE_KINDS",
    "billing.lifecycle.confirmations": "billing.documents.confirmations",
    "billing.lifecycle.confirmations:confirm": Adapted(
        "billing.documents.confirmations:issue_letters", context="office"
    ),
    "billing.lifecycle.confirmations:letters": Adapted(
        "billing.documents.confirmations:compose_letters", context="office"
    ),
    "billing.lifecycle.handovers:issued_for": "billing.lifecycle.handovers:has_issued_documents",
    "billing.lifecycle.plans:forecast_for": Adapted(
        "billing.lifecycle.plans:forecast_at", catalogue="office.catalogue"
    ),
    "billing.lifecycle.plans:plan_blocks": "billing.documents.instalment_plan:plan_blocks",
    "billing.lifecycle.plans:propose": Adapted(
        "billing.lifecycle.plans:proposed_year", catalogue="office.catalogue"
    ),
    "billing.notices.monthly:NEAR": "billing.notices.monthly:READING_TOLERANCE",
    "billing.notices.prices:change_letter": Adapted(
        "billing.notices.prices:price_change_letter", context="office"
    ),
    "billing.notices.prices:sheet_blocks": Adapted(
        "billing.notices.prices:price_sheet_blocks", catalogue="office.catalogue"
    ),
    "billing.runs.buildings": "billing.loading.buildings",
    "billing.runs.buildings:House": "billing.loading.buildings:LoadedBuilding",
    "billing.runs.buildings:cover_vacancies": "billing.sharing.vacancies:cover_vacancies",
    "billing.runs.buildings:vacancies": "billing.sharing.vacancies:vacancies",
    "billing.runs.calculator": "billing.invoicing.calculator",
    "billing.runs.calculator:Calculator": Adapted(
        "billing.invoicing.calculator:PeriodCalculator", context="office"
    ),
    "billing.runs.calculator:Calculator.office": "context",
    "billing.runs.calculator:Worked": "billing.invoicing.calculator:CalculatedPeriod",
    "billing.runs.charges": "billing.invoicing.charges",
    "billing.runs.charges:price_service": Adapted(
        "billing.invoicing.charges:calculate_service", context="office"
    ),
    "billing.runs.comparisons": "billing.loading.comparisons",
    "billing.runs.comparisons:used": "billing.loading.comparisons:metered_kwh",
    "billing.runs.composer": "billing.invoicing.contents",
    "billing.runs.composer:Composer": Adapted(
        "billing.invoicing.contents:ContentBuilder", context="office"
    ),
    "billing.runs.composer:Composer.office": "context",
    "billing.runs.disclosures": "billing.invoicing.disclosures",
    "billing.runs.disclosures:Discloser": Adapted(
        "billing.invoicing.disclosures:DisclosureBuilder", context="office"
    ),
    "billing.runs.disclosures:Discloser.office": "context",
    "billing.runs.drafting:brief_from": "billing.runs.drafting:planning_order",
    "billing.runs.drafting:draft_batch": Adapted(
        "billing.runs.drafting:draft_groups", context="office"
    ),
    "billing.runs.drafting:plan_batch": Adapted(
        "billing.runs.drafting:plan_groups", context="office"
    ),
    "billing.runs.drafting:replace_drafts": Adapted(
        "billing.runs.drafting:store_drafts", context="office"
    ),
    "billing.runs.drafting:store_derivations": Adapted(
        "billing.runs.drafting:store_used_derivations", context="office"
    ),
    "billing.runs.expected_cost": "billing.invoicing.expected_cost",
    "billing.runs.flat_use": "billing.sharing.flat_use",
    "billing.runs.flat_use:User": "billing.sharing.flat_use:Occupancy",
    "billing.runs.groups": "billing.loading.groups",
    "billing.runs.groups:Issued": "billing.loading.groups:IssuedInvoice",
    "billing.runs.groups:Member": "billing.loading.groups:LoadedContract",
    "billing.runs.issuing:Kind": "billing.runs.approval:Kind",
    "billing.runs.issuing:approve": "billing.runs.approval:approve",
    "billing.runs.issuing:discard": "billing.runs.approval:discard",
    "billing.runs.issuing:issue_unseen": "billing.runs.issuing:issue_run",
    "billing.runs.issuing:series_of": "billing.runs.numbering:series_of",
    "billing.runs.issuing:with_whole_buildings": "billing.runs.approval:with_whole_buildings",
    "billing.runs.meters": "billing.loading.meters",
    "billing.runs.office": "billing.invoicing.context",
    "billing.runs.office:Office": "billing.invoicing.context:RunContext",
    "billing.runs.office:Office.deadlines": "stationery.deadlines",
    "billing.runs.office:Office.debit": "stationery.debit",
    "billing.runs.office:Office.envelope": "stationery.envelope",
    "billing.runs.office:Office.how_to_pay": Adapted(
        "billing.documents.payment_wording:how_to_pay", stationery="self.stationery"
    ),
    "billing.runs.office:Office.how_to_transfer": Adapted(
        "billing.documents.payment_wording:how_to_transfer", stationery="self.stationery"
    ),
    "billing.runs.office:Office.letterhead": "stationery.letterhead",
    "billing.runs.office:Office.request_payment": Adapted(
        "billing.documents.payment_wording:request_payment", stationery="self.stationery"
    ),
    "billing.runs.office:Office.sender": "stationery.sender",
    "billing.runs.office:Office.supplier": "stationery.supplier",
    "billing.runs.office:REASONS_SHOWN": "billing.loading.heat_sold:REASONS_SHOWN",
    "billing.runs.office:address_of": "billing.loading.stationery:address_of",
    "billing.runs.office:heat_sold": "billing.loading.heat_sold:heat_sold",
    "billing.runs.planner": "billing.invoicing.planner",
    "billing.runs.planner:plan": Adapted(
        "billing.invoicing.planner:plan_group", order="brief", context="office"
    ),
    "billing.runs.posting": "billing.invoicing.posting",
    "billing.runs.proposals": "billing.invoicing.proposals",
    "billing.runs.proposals:Brief": "billing.invoicing.proposals:PlanningOrder",
    "billing.runs.shares": "billing.sharing.shares",
    "billing.runs.warnings": "billing.invoicing.warnings",
    "billing.tasks:Issue": "billing.jobs:IssueOrder",
    "billing.tasks:POLL_SECONDS": "billing.documents.dispatch:POLL_SECONDS",
    "billing.tasks:SECONDS_WITHOUT_PROGRESS": "billing.documents.dispatch:SECONDS_WITHOUT_PROGRESS",
    "billing.tasks:dispatch": "billing.documents.dispatch:dispatch",
    "billing.tasks:render_on_workers": "billing.documents.dispatch:render_on_workers",
    "contracts.admin.indices:course": "contracts.admin.indices:index_curves",
    "contracts.destatis": "contracts.imports.destatis",
    "contracts.destatis.layouts": "contracts.imports.destatis.layouts",
    "contracts.imports:BuildingKind": "contracts.imports.compound:BuildingKind",
    "contracts.imports:ContractKind": "contracts.imports.compound:ContractKind",
    "contracts.imports:tariff_step": "contracts.imports.compound:tariff_step",
    "contracts.pricing.inputs:Inputs.move": "distance_from_base",
    "contracts.readings": "contracts.imports.readings",
    "contracts.readings.columns": "contracts.imports.readings.columns",
    "contracts.readings.days": "contracts.imports.readings.days",
    "contracts.readings.days:moment": "contracts.imports.readings.days:day_and_time",
    "contracts.readings.kind": "contracts.imports.readings.kind",
    "contracts.readings.logger": "contracts.imports.readings.logger",
    "contracts.readings.meters": "contracts.imports.readings.meters",
    "contracts.readings.units": "contracts.imports.readings.units",
    "contracts.resources": "contracts.imports.resources",
    "dunning.assessment:points": "dunning.assessment:interest_points",
    "dunning.debts:Debtor.chain": "current_notices",
    "dunning.debts:around": "dunning.debts:for_accounts",
    "dunning.suspensions:open_cases": Adapted(
        "dunning.suspensions:open_threatened_cases", stationery="office.stationery"
    ),
    "dunning.tasks:Release": "billing.jobs:IssueOrder",
    "dunning.wording:dunning_letter": Adapted(
        "dunning.wording:compose_dunning_letter", stationery="office.stationery"
    ),
    "dunning.wording:pay_by": Adapted(
        "dunning.wording:payment_deadline", stationery="office.stationery"
    ),
    "dunning.wording:threat": Adapted(
        "dunning.wording:threat_text", stationery="office.stationery"
    ),
    "heatutility.backup": "heatutility.running.backup",
    "heatutility.batches": "heatutility.values.batches",
    "heatutility.blocks": "heatutility.printing.blocks",
    "heatutility.bulk": "heatutility.db.bulk",
    "heatutility.calendars": "heatutility.values.calendars",
    "heatutility.datafolder": "heatutility.running.datafolder",
    "heatutility.errors": "heatutility.values.errors",
    "heatutility.facturx": "heatutility.printing.facturx",
    "heatutility.fields": "heatutility.db.fields",
    "heatutility.formfields": "heatutility.db.formfields",
    "heatutility.frozen": "heatutility.values.frozen",
    "heatutility.health": "heatutility.running.health",
    "heatutility.imports.kinds:is_aside": "heatutility.imports.kinds:is_unrelated_sheet",
    "heatutility.imports.widgets:created": "heatutility.imports.widgets:find_or_create",
    "heatutility.locks": "heatutility.db.locks",
    "heatutility.logs": "heatutility.running.logs",
    "heatutility.numbers": "heatutility.values.numbers",
    "heatutility.pdf": "heatutility.printing.pdf",
    "heatutility.periods": "heatutility.values.periods",
    "heatutility.records": "heatutility.db.records",
    "heatutility.records:rewrite": "heatutility.db.records:update_without_history",
    "heatutility.roles": "heatutility.access.roles",
    "heatutility.second_factor": "heatutility.access.second_factor",
    "heatutility.server": "heatutility.running.server",
    "heatutility.triggers": "heatutility.db.triggers",
    "heatutility.turnstile": "heatutility.db.turnstile",
}


def _target(former: str) -> str:
    """Today's name for a released module, or for a function, class or constant in one."""
    module, separator, name = former.partition(":")
    if entry := FORMER_NAMES.get(former):
        return entry.name if isinstance(entry, Adapted) else entry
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
            parameter.replace(name=former_of.get(name, name))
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


def _resolve(former: str) -> Any:
    entry = FORMER_NAMES[former]
    return _adapted(former, entry) if isinstance(entry, Adapted) else _load(entry)


@cache
def _adapted(former: str, entry: Adapted) -> Any:
    found = _load(entry.name)
    if not inspect.isclass(found):
        return _with_former_arguments(found, entry.sources)
    initialiser = _with_former_arguments(found.__init__, entry.sources)
    return type(former.partition(":")[2], (found,), {"__init__": initialiser})


class Forwarded(property):
    """A former attribute or method of a class."""

    def __call__(self, instance: object, /, *args: Any, **kwargs: Any) -> Any:
        """For `Class.method(instance)`."""
        return self.__get__(instance)(*args, **kwargs)


def _forwarding(former: str) -> Forwarded:
    entry = FORMER_NAMES[former]
    if isinstance(entry, Adapted):
        return Forwarded(lambda instance: MethodType(_resolve(former), instance))
    path, _, attribute = entry.rpartition(".")

    def assign(instance: object, value: object) -> None:
        setattr(attrgetter(path)(instance) if path else instance, attribute, value)

    return Forwarded(attrgetter(entry), assign)


def _alias(former: str) -> property | cached_property[Any]:
    """A module's attribute. Setting it sets today's, so that a program can still patch it."""
    entry = FORMER_NAMES[former]
    if isinstance(entry, Adapted) or ":" not in entry:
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
            setattr(getattr(module, owner), attribute, _forwarding(former))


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
