"""The only place that knows an old name. When something released moves, add a row here."""


class Adapted:
    """A function or class whose arguments changed along with its name.

    `Adapted("module:new", tariffs="office.catalogue")` takes `office` where the new one takes
    `tariffs`, and hands on its `catalogue`.
    """

    def __init__(self, name: str, /, **sources: str) -> None:
        self.name = name
        self.sources = sources


class Rejoined:
    """A class from which parts were split off, each into an attribute of its successor.

    It inherits from all of them and is its own parts, so that a subclass's overrides still count.
    """

    def __init__(self, name: str, /, **parts: str) -> None:
        self.name = name
        self.parts = parts


# The key is the name as it was released, and the value is today's:
#   "module"                    "module"
#   "module:name"               "module:name", Adapted or Rejoined
#   "module:Class.attribute"    "attribute"
FORMER_NAMES: dict[str, str | Adapted | Rejoined] = {
    "billing.admin.services:owing": "billing.admin.services:contracts_owing",
    "billing.admin.sepa:MandatePage": "billing.admin.mandates:MandatePage",
    "billing.admin.sepa:contract_mandates": "billing.admin.mandates:contract_mandates",
    "billing.bank.assigning:undo": "billing.bank.undoing:undo",
    "billing.bank.clues:Clues.sure": "certain_contract_id",
    "billing.bank.matching:BATCH_EARLY": "billing.bank.confirming:BATCH_EARLY",
    "billing.bank.matching:BATCH_LATE": "billing.bank.confirming:BATCH_LATE",
    "billing.bank.matching:State": "billing.bank.confirming:State",
    "billing.bank.sepa:refundable": "billing.bank.refunds:refundable",
    "billing.calculation.cycles:billing_year": "heatutility.values.periods:billing_year",
    "billing.calculation.lines:Priced": "billing.calculation.supply:Priced",
    "billing.calculation.lines:Stretch": "billing.calculation.stretches:Stretch",
    "billing.calculation.lines:Supply": "billing.calculation.supply:Supply",
    "billing.calculation.lines:price": "billing.calculation.supply:price",
    "billing.calculation.lines:stretches": "billing.calculation.stretches:stretches",
    "billing.models.sepa:HistoricalMandate": "billing.models.mandates:HistoricalMandate",
    "billing.models.sepa:MONTHS_UNTIL_LAPSE": "billing.models.mandates:MONTHS_UNTIL_LAPSE",
    "billing.calculation.lines:flat_line": "billing.calculation.lines:lump_sum_line",
    "billing.calculation.meters:KWH_PER_UNIT": "contracts.pricing.registers:KWH_PER_UNIT",
    "billing.calculation.meters:Read": "contracts.pricing.registers:Read",
    "billing.calculation.quantities:Running": "billing.calculation.quantities:KwhUntil",
    "billing.calculation.vat:added": "billing.calculation.vat:summed_by_rate",
    "billing.checks:accounts_add_up": "billing.checks.accounts:accounts_add_up",
    "billing.checks:bank_entries_booked_in_full": (
        "billing.checks.accounts:bank_entries_booked_in_full"
    ),
    "billing.checks:billed_once": "billing.checks.invoices:billed_once",
    "billing.checks:consecutive_numbers": "billing.checks.invoices:consecutive_numbers",
    "billing.checks:derivations_unchanged": "billing.checks.invoices:derivations_unchanged",
    "billing.checks:files_unchanged": "billing.checks.invoices:files_unchanged",
    "billing.checks:invoices_agree": "billing.checks.invoices:invoices_agree",
    "billing.documents.correspondence:internal": Adapted(
        "billing.documents.correspondence:internal_document", stationery="office"
    ),
    "billing.documents.correspondence:issue": Adapted(
        "billing.documents.correspondence:issue_letter", stationery="office"
    ),
    "billing.documents.correspondence:write": Adapted(
        "billing.documents.correspondence:compose_letter", stationery="office"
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
    "billing.documents.delivery:send_mail": "billing.documents.mailing:send_mail",
    "billing.documents.invoice:Derivations": "billing.documents.invoice_annex:Derivations",
    "billing.documents.invoice_summary:payment_reference": (
        "billing.documents.invoice_payment:payment_reference"
    ),
    "billing.documents.invoice_summary:MAX_GIROCODE": "billing.stationery:MAX_GIROCODE",
    "billing.documents.invoice_summary:transfer_callout": "billing.stationery:transfer_callout",
    "billing.exports.datev:ROWS_PER_CHUNK": "billing.exports.datev_periods:ROWS_PER_CHUNK",
    "billing.exports.datev:Row": "billing.exports.datev_periods:Row",
    "billing.exports.ledger:vat_rows": "billing.exports.vat:vat_rows",
    "billing.ledger.account:REFUNDED": "billing.ledger.account:REFUNDABLE_KINDS",
    "billing.ledger.instalments:post_all": "billing.runs.instalment_run:post_all",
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
    "billing.documents.invoice_details:forecast_blocks": (
        "billing.documents.invoice_forecast:forecast_blocks"
    ),
    "billing.documents.invoice_details:instalment_working": (
        "billing.documents.invoice_forecast:instalment_working"
    ),
    "billing.lifecycle.plans:plan_blocks": "billing.documents.instalment_plan:plan_blocks",
    "billing.lifecycle.plans:propose": Adapted(
        "billing.lifecycle.plans:proposed_year", catalogue="office.catalogue"
    ),
    "billing.notices.monthly:NEAR": "contracts.models.meters:READING_TOLERANCE",
    "billing.notices.prices:change_letter": Adapted(
        "billing.notices.prices:price_change_letter", context="office"
    ),
    "billing.notices.prices:sheet_blocks": Adapted(
        "billing.notices.price_sheet:price_sheet_blocks", catalogue="office.catalogue"
    ),
    "billing.notices.prices:price_sheet": "billing.notices.price_sheet:price_sheet",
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
    "billing.runs.office:Office": Rejoined(
        "billing.invoicing.context:RunContext", stationery="billing.stationery:Stationery"
    ),
    "billing.runs.office:REASONS_SHOWN": "billing.loading.heat_sold:REASONS_SHOWN",
    "billing.runs.office:address_of": "billing.stationery:address_of",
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
    "contracts.admin.clause_forms:FirstChangeField": (
        "contracts.admin.clause_fields:FirstChangeField"
    ),
    "contracts.admin.clause_forms:ListField": "contracts.admin.clause_fields:ListField",
    "contracts.admin.indices:course": "contracts.admin.indices:index_curves",
    "contracts.destatis": "contracts.imports.destatis",
    "contracts.destatis.layouts": "contracts.imports.destatis.layouts",
    "contracts.imports:BuildingKind": "contracts.imports.compound:BuildingKind",
    "contracts.imports:ContractKind": "contracts.imports.compound:ContractKind",
    "contracts.imports:tariff_step": "contracts.imports.compound:tariff_step",
    "contracts.models.contracts:ContractChange": "contracts.models.changes:ContractChange",
    "contracts.models.contracts:HistoricalContractChange": (
        "contracts.models.changes:HistoricalContractChange"
    ),
    "contracts.models.tariffs:Charge": "contracts.models.charges:Charge",
    "contracts.models.tariffs:HistoricalCharge": "contracts.models.charges:HistoricalCharge",
    "contracts.pricing.book:MAX_PRICE": "contracts.pricing.evaluator:MAX_PRICE",
    "contracts.pricing.book:MAX_STEPS_BACK": "contracts.pricing.evaluator:MAX_STEPS_BACK",
    "contracts.pricing.clause:MEASURES": "contracts.pricing.units:MEASURES",
    "contracts.pricing.clause:PREVIOUS_PRICE": "contracts.pricing.rule:PREVIOUS_PRICE",
    "contracts.pricing.clause:PriceRule": "contracts.pricing.rule:PriceRule",
    "contracts.pricing.clause:Unit": "contracts.pricing.units:Unit",
    "contracts.pricing.derivation:SHOWN_PLACES": "contracts.pricing.wording:SHOWN_PLACES",
    "contracts.pricing.derivation:shown": "contracts.pricing.wording:shown",
    "contracts.pricing.formula:NAME": "contracts.pricing.printed:NAME",
    "contracts.pricing.inputs:Inputs.move": "distance_from_base",
    "contracts.pricing.notation:AFTER_FIRST_SUPPLY": (
        "contracts.pricing.price_notation:AFTER_FIRST_SUPPLY"
    ),
    "contracts.pricing.notation:MAX_KWH": "contracts.pricing.price_notation:MAX_KWH",
    "contracts.readings": "contracts.imports.readings",
    "contracts.readings.columns": "contracts.imports.readings.columns",
    "contracts.readings.days": "contracts.imports.readings.days",
    "contracts.readings.days:Count": "contracts.imports.readings.midnights:Count",
    "contracts.readings.days:moment": "contracts.imports.readings.days:day_and_time",
    "contracts.readings.kind": "contracts.imports.readings.kind",
    "contracts.readings.logger": "contracts.imports.readings.logger",
    "contracts.readings.meters": "contracts.imports.readings.meters",
    "contracts.readings.units": "contracts.imports.readings.units",
    "contracts.resources": "contracts.imports.resources",
    "dunning.assessment:points": "dunning.assessment:interest_points",
    "dunning.debts:Debtor.chain": "current_notices",
    "dunning.debts:around": "dunning.debts:for_accounts",
    "dunning.models.arrangements:HistoricalPaymentPlan": (
        "billing.models.claims:HistoricalPaymentPlan"
    ),
    "dunning.models.arrangements:HistoricalStop": "billing.models.claims:HistoricalStop",
    "dunning.models.arrangements:PLAN_GRACE": "billing.models.claims:PLAN_GRACE",
    "dunning.models.arrangements:PaymentPlan": "billing.models.claims:PaymentPlan",
    "dunning.models.arrangements:Stop": "billing.models.claims:Stop",
    "dunning.suspensions:open_cases": Adapted(
        "dunning.suspensions:open_threatened_cases", stationery="office"
    ),
    "dunning.tasks:Release": "billing.jobs:IssueOrder",
    "dunning.wording:dunning_letter": Adapted(
        "dunning.wording:compose_dunning_letter", stationery="office"
    ),
    "dunning.wording:pay_by": Adapted("dunning.wording:payment_deadline", stationery="office"),
    "dunning.wording:threat": Adapted("dunning.wording:threat_text", stationery="office"),
    "heatutility.backup": "heatutility.backups.archive",
    "heatutility.backup:DAILY_KEPT": "heatutility.backups.keeping:DAILY_KEPT",
    "heatutility.backup:new_path": "heatutility.backups.keeping:new_path",
    "heatutility.backup:restore": "heatutility.backups.restoring:restore",
    "heatutility.backup:write": "heatutility.backups.writing:write",
    "heatutility.backup:write_daily": "heatutility.backups.keeping:write_daily",
    "heatutility.batches": "heatutility.values.batches",
    "heatutility.blocks": "heatutility.printing.blocks",
    "heatutility.bulk": "heatutility.db.bulk",
    "heatutility.calendars": "heatutility.values.calendars",
    "heatutility.cli:OWN_SERVERS": "heatutility.running.datafolder:OWN_SERVERS",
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
    "heatutility.server:SECONDS_TO_STOP": "heatutility.running.children:SECONDS_TO_STOP",
    "heatutility.triggers": "heatutility.db.triggers",
    "heatutility.turnstile": "heatutility.db.turnstile",
}
