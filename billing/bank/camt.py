"""Reads camt.052, .053 and .054, versions 02 to 08."""

from datetime import date
from decimal import Decimal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from billing.bank.statements import RETURN_WORDS, Statement, Transaction, require_euros
from heatutility.db.formfields import checked_amount
from heatutility.tables.files import File
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import parse_number

_BYTE_ORDER_MARKS_AND_SPACE = b"\xef\xbb\xbf\xff\xfe \r\n\t"


def recognises(file: File) -> bool:
    head = file.data[:2000].replace(b"\0", b"")
    return head.lstrip(_BYTE_ORDER_MARKS_AND_SPACE).startswith(b"<")


def _find(node: Element, *paths: str) -> Element | None:
    """The element at the first of these paths that has text, in whatever namespace."""
    for path in paths:
        element = node.find("/".join(f"{{*}}{name}" for name in path.split("/")))
        if element is not None and (element.text or "").strip():
            return element
    return None


def _text(node: Element, *paths: str) -> str:
    element = _find(node, *paths)
    if element is None:
        return ""
    return (element.text or "").strip()


def read(file: File) -> list[Statement]:
    try:
        root = fromstring(file.data, forbid_dtd=True)
    except DefusedXmlException:
        raise Refused(
            f"{file.name}: XML mit eigenen Definitionen (DTD) wird nicht gelesen."
        ) from None
    except (ParseError, ValueError, LookupError) as fault:
        line = f", Zeile {fault.position[0]}" if isinstance(fault, ParseError) else ""
        raise Refused(f"{file.name}{line}: Die XML-Datei ist beschädigt.") from None
    reports = [
        node for name in ("Stmt", "Rpt", "Ntfctn") for node in root.iterfind(f"./*/{{*}}{name}")
    ]
    if not reports:
        raise Refused(
            f"{file.name}: Die XML-Datei ist kein Kontoauszug (camt.052, .053 oder .054)."
        )
    try:
        return [_Reader(file.name).statement(report) for report in reports]
    except ValueError as fault:
        raise Refused(f"{file.name}: {fault}") from None


class _Reader:
    def __init__(self, source: str) -> None:
        self.source = source

    def statement(self, report: Element) -> Statement:
        require_euros(self.source, _text(report, "Acct/Ccy"))
        opening, closing = _balances(report)
        entries = report.findall("{*}Ntry")
        booked = [entry for entry in entries if _text(entry, "Sts/Cd", "Sts") in ("BOOK", "")]
        return Statement(
            account=_text(report, "Acct/Id/IBAN", "Acct/Id/Othr/Id"),
            transactions=[self._entry(entry) for entry in booked],
            opening=self._signed_amount(opening[0]) if opening else None,
            closing=self._signed_amount(closing[-1]) if closing else None,
            pending=len(entries) - len(booked),
        )

    def _signed_amount(self, node: Element) -> Decimal:
        amount = _find(node, "Amt")
        direction = _text(node, "CdtDbtInd")
        if amount is None or direction not in ("CRDT", "DBIT"):
            raise ValueError("Einem Umsatz oder Saldo fehlt der Betrag oder seine Richtung.")
        require_euros(self.source, amount.get("Ccy", ""))
        value = checked_amount(parse_number(amount.text or "", "."))
        return -value if direction == "DBIT" else value

    def _entry(self, entry: Element) -> Transaction:
        written = _text(entry, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm")
        try:
            day = date.fromisoformat(written[:10])
        except ValueError:
            raise ValueError(f"„{written}“ ist kein Buchungstag.") from None
        amount = self._signed_amount(entry)
        details = entry.findall("{*}NtryDtls/{*}TxDtls")
        # The details of a batch describe its parts, so the whole gets none.
        only_detail = details[0] if len(details) == 1 else Element("")
        whole = _transaction(entry, only_detail, day, amount)
        shares = [_share(detail, amount) for detail in details]
        if len(details) > 1 and all(shares) and sum(shares) == amount:
            whole.parts = [
                _transaction(entry, detail, day, share)
                for detail, share in zip(details, shares, strict=True)
            ]
        return whole


def _balances(report: Element) -> tuple[list[Element], list[Element]]:
    """The opening and the closing balances. Interim ones stand in where those are missing."""
    by_code = grouped(report.iterfind("{*}Bal"), lambda node: _text(node, "Tp/CdOrPrtry/Cd"))
    interim = by_code["ITBD"]
    opening = by_code["OPBD"] or by_code["PRCD"] or interim[:1]
    closing = by_code["CLBD"] or [balance for balance in interim[-1:] if balance not in opening]
    return opening, closing


def _share(detail: Element, whole: Decimal) -> Decimal:
    """The signed amount of one part of a batch, or 0 if it names none in euros."""
    amount = _find(detail, "Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/InstdAmt/Amt")
    if amount is None or amount.get("Ccy", "EUR") != "EUR":
        return Decimal(0)
    direction = _text(detail, "CdtDbtInd") or ("DBIT" if whole < 0 else "CRDT")
    return parse_number(amount.text or "", ".") * (-1 if direction == "DBIT" else 1)


def _transaction(entry: Element, detail: Element, day: date, amount: Decimal) -> Transaction:
    remark = _text(entry, "AddtlNtryInf")
    is_return = (
        _text(entry, "RvslInd") == "true"
        or detail.find("{*}RtrInf") is not None
        or bool(RETURN_WORDS.search(remark))
    )
    # A return keeps the roles of the payment that it takes back.
    party = "Dbtr" if (amount > 0) != is_return else "Cdtr"
    lines = [line.text or "" for line in detail.iterfind("{*}RmtInf/{*}Ustrd")]
    purpose = " ".join([*lines, _text(detail, "RmtInf/Strd/CdtrRefInf/Ref")]).strip()
    original = _text(detail, "AmtDtls/InstdAmt/Amt") if is_return else ""
    return Transaction(
        day=day,
        amount=amount,
        name=_text(detail, f"RltdPties/{party}/Nm", f"RltdPties/{party}/Pty/Nm"),
        iban=_text(detail, f"RltdPties/{party}Acct/Id/IBAN"),
        text=purpose or remark,
        end_to_end=_text(detail, "Refs/EndToEndId"),
        mandate=_text(detail, "Refs/MndtId"),
        batch=_text(detail, "Refs/PmtInfId") or _text(entry, "NtryDtls/Btch/PmtInfId"),
        is_return=is_return,
        original_amount=parse_number(original, ".") if original else None,
    )
