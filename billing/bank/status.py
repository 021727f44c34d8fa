"""Reads the bank's report on a SEPA file (pain.002), and frees what it has rejected."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from django.db.models import Q

from billing import return_reasons
from billing.bank import camt, iso, matching, orders, returns
from billing.bank.iso import find_all, text
from billing.models import SepaFile, SepaOrder
from heatutility.imports.context import Import
from heatutility.tables.files import File
from heatutility.values.errors import Refused
from heatutility.values.numbers import euro

LABEL = "Statusbericht"
_REJECTED = "RJCT"


@dataclass
class Report:
    source: str
    message: str
    """The id of our file as a whole."""
    batches: list[str] = field(default_factory=list)
    orders: dict[str, str] = field(default_factory=dict)
    """The reason for each rejected order, by its end-to-end id."""
    whole_file: str | None = None
    """The reason for which all is rejected, if it is."""
    is_partial: bool = False


def recognises(file: File) -> bool:
    return camt.recognises(file) and b"CstmrPmtStsRpt" in file.data[:4000].replace(b"\0", b"")


def _reason(*nodes: Element) -> str:
    codes = (text(node, "StsRsnInf/Rsn/Cd", "StsRsnInf/Rsn/Prtry")[:35] for node in nodes)
    return next(filter(None, codes), "")


def read(file: File) -> Report:
    root = iso.parse(file)
    if not (groups := find_all(root, "*/OrgnlGrpInfAndSts")):
        raise Refused(f"{file.name}: Der Statusbericht nennt keine SEPA-Datei.")
    batches = find_all(root, "*/OrgnlPmtInfAndSts")
    report = Report(file.name, text(groups[0], "OrgnlMsgId"))
    states = {text(groups[0], "GrpSts"), *(text(batch, "PmtInfSts") for batch in batches)}
    for batch in batches:
        report.batches.append(text(batch, "OrgnlPmtInfId"))
        for order in find_all(batch, "TxInfAndSts"):
            if text(order, "TxSts") == _REJECTED or (not text(order, "TxSts") and _reason(order)):
                report.orders[text(order, "OrgnlEndToEndId")] = _reason(order, batch)
    if _REJECTED in states and "PART" not in states:
        report.whole_file = _reason(*batches, groups[0])
    report.is_partial = "PART" in states
    return report


def apply(report: Report, context: Import) -> None:
    last_block = returns.newest_block()
    rejected = SepaOrder.objects.select_related("contract").in_bulk(
        report.orders, field_name="end_to_end"
    )
    if unknown := sorted(report.orders.keys() - rejected.keys()):
        context.notes.append(
            f"{report.source}: Diese abgelehnten Aufträge stammen nicht aus diesem Programm; "
            f"bitte prüfen Sie sie bei der Bank: {', '.join(unknown)}."
        )
    for end_to_end, order in rejected.items():
        outcome = orders.reject(order, report.orders[end_to_end], context.today, context.user)
        context.count(report.source, LABEL, outcome)
        reason = return_reasons.in_words(order.reason)
        context.notes.append(f"Vertrag {order.contract}, {euro(order.amount)}: {reason}.")
    context.notes += returns.blocks_since(last_block)
    if report.whole_file is not None or not report.orders:
        context.notes.append(f"{report.source}: {_on_whole_file(report, context)}")
    # A sum that fell short of its file may fit now.
    context.at_end.setdefault("Bankumsätze", lambda: matching.match_waiting(user=context.user))


def _on_whole_file(report: Report, context: Import) -> str:
    files = SepaFile.objects.defer("xml").order_by("-pk")
    is_meant = Q(batch__in=report.batches) | Q(orders__end_to_end__in=report.orders)
    file = files.filter(is_meant).first()
    file = file or files.filter(xml__contains=f"<MsgId>{report.message}</MsgId>").first()
    if not file:
        raise Refused(f"{report.source}: Der Statusbericht gehört zu keiner SEPA-Datei von hier.")
    if report.is_partial:
        return (
            f"{file}: Die Bank hat einen Teil abgelehnt, nennt aber nicht, welchen. "
            "Bitte fragen Sie nach und geben die Posten bei der Datei frei."
        )
    if report.whole_file is None:
        return f"{file}: Die Bank hat nichts abgelehnt."
    reason = return_reasons.in_words(report.whole_file)
    if report.whole_file in return_reasons.DUPLICATES:
        return (
            f"{file}: {reason}. Die Posten gelten weiter als bei der Bank. "
            "Führt diese auch die erste Einreichung nicht aus, verwerfen Sie bitte die Datei."
        )
    orders.free(orders=orders.unconfirmed(file), today=context.today, user=context.user)
    return f"{file}: Die Bank hat die ganze Datei abgelehnt; sie ist verworfen. {reason}."
