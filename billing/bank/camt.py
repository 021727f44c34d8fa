"""Reads camt.052, .053 and .054, versions 02 to 08."""

from datetime import date
from decimal import Decimal
from xml.etree.ElementTree import Element

from billing.bank import iso
from billing.bank.iso import find, find_all, text
from billing.bank.statements import RETURN_WORDS, Statement, Transaction, require_euros
from heatutility.db.formfields import checked_amount
from heatutility.tables.files import File
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, parse_number

_BYTE_ORDER_MARKS_AND_SPACE = b"\xef\xbb\xbf\xff\xfe \r\n\t"
_LAYOUTS = {"Rpt": "camt052", "Stmt": "camt053", "Ntfctn": "camt054"}
_RETURN_FAMILIES = ("UPDD", "RRTN")
"""An unpaid debit and a returned transfer, among the bank transaction codes."""


def recognises(file: File) -> bool:
    head = file.data[:2000].replace(b"\0", b"")
    return head.lstrip(_BYTE_ORDER_MARKS_AND_SPACE).startswith(b"<")


def read(file: File) -> list[Statement]:
    root = iso.parse(file)
    reports = [
        (node, layout) for name, layout in _LAYOUTS.items() for node in find_all(root, f"*/{name}")
    ]
    if not reports:
        raise Refused(
            f"{file.name}: Die XML-Datei ist weder ein Kontoauszug (camt.052, .053 oder .054) "
            "noch ein Statusbericht (pain.002)."
        )
    try:
        return [_Reader(file.name).statement(*report) for report in reports]
    except ValueError as fault:
        raise Refused(f"{file.name}: {fault}") from None


class _Reader:
    def __init__(self, source: str) -> None:
        self.source = source
        self.account = ""

    def statement(self, report: Element, layout: str) -> Statement:
        require_euros(self.source, text(report, "Acct/Ccy"))
        opening, closing = _balances(report)
        entries = find_all(report, "Ntry")
        booked = [entry for entry in entries if text(entry, "Sts/Cd", "Sts") in ("BOOK", "")]
        self.account = text(report, "Acct/Id/IBAN", "Acct/Id/Othr/Id")
        statement = Statement(
            account=self.account,
            transactions=[self._entry(entry) for entry in booked],
            pending=len(entries) - len(booked),
            layout=layout,
        )
        if opening:
            statement.opening = self._signed_amount(opening[0])
        if closing:
            statement.closing = self._signed_amount(closing[-1])
            statement.closed_on = _day_if_any(text(closing[-1], "Dt/Dt", "Dt/DtTm"))
        return statement

    def _signed_amount(self, node: Element) -> Decimal:
        amount = find(node, "Amt")
        direction = text(node, "CdtDbtInd")
        if amount is None or direction not in ("CRDT", "DBIT"):
            raise ValueError("Einem Umsatz oder Saldo fehlt der Betrag oder seine Richtung.")
        require_euros(self.source, amount.get("Ccy", ""))
        value = checked_amount(_number(amount))
        return -value if direction == "DBIT" else value

    def _entry(self, entry: Element) -> Transaction:
        written = text(entry, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm")
        if not (day := _day_if_any(written)):
            raise ValueError(f"„{written}“ ist kein Buchungstag.")
        amount = self._signed_amount(entry)
        details = find_all(entry, "NtryDtls/TxDtls")
        # The details of a batch describe its parts, so the whole gets none.
        only_detail = details[0] if len(details) == 1 else Element("")
        whole = _transaction(entry, only_detail, day, amount, self.account)
        if len(details) > 1 and (shares := _shares(details, amount)):
            whole.parts = [
                _transaction(entry, detail, day, share, self.account)
                for detail, share in zip(details, shares, strict=True)
            ]
        return whole


def _day_if_any(written: str) -> date | None:
    try:
        return date.fromisoformat(written[:10])
    except ValueError:
        return None


def _number(amount: Element) -> Decimal:
    return parse_number(amount.text or "", ".")


def _balances(report: Element) -> tuple[list[Element], list[Element]]:
    """The opening and the closing balances. Interim ones stand in where those are missing."""
    by_code = grouped(find_all(report, "Bal"), lambda node: text(node, "Tp/CdOrPrtry/Cd"))
    interim = by_code["ITBD"]
    opening = by_code["OPBD"] or by_code["PRCD"] or interim[:1]
    closing = by_code["CLBD"] or [balance for balance in interim[-1:] if balance not in opening]
    return opening, closing


def _shares(details: list[Element], whole: Decimal) -> list[Decimal]:
    """What each part of a batch has moved, with or without its charges; none unless they add up."""
    plain = [_share(detail, whole) for detail in details]
    charged = [share - _charges(detail) for share, detail in zip(plain, details, strict=True)]
    return next((each for each in (plain, charged) if all(plain) and sum(each) == whole), [])


def _share(detail: Element, whole: Decimal) -> Decimal:
    """The signed amount that a part names, or 0 if it names none in euros."""
    amount = find(detail, "Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/InstdAmt/Amt")
    if amount is None or amount.get("Ccy", "EUR") != "EUR":
        return ZERO
    direction = text(detail, "CdtDbtInd") or ("DBIT" if whole < 0 else "CRDT")
    return -_number(amount) if direction == "DBIT" else _number(amount)


def _charges(detail: Element) -> Decimal:
    records = find_all(detail, "Chrgs/Amt") or find_all(detail, "Chrgs/Rcrd/Amt")
    return sum(map(_number, records or find_all(detail, "Chrgs/TtlChrgsAndTaxAmt")), ZERO)


def _transaction(
    entry: Element, detail: Element, day: date, amount: Decimal, own: str
) -> Transaction:
    remark = text(entry, "AddtlNtryInf")
    families = [text(node, "BkTxCd/Domn/Fmly/SubFmlyCd") for node in (entry, detail)]
    is_return = (
        text(entry, "RvslInd") in ("true", "1")
        or bool(find_all(detail, "RtrInf") or RETURN_WORDS.search(remark))
        or any(family in _RETURN_FAMILIES for family in families)
    )
    # A return should keep the roles of the payment that it takes back. Some banks swap them.
    party, other = ("Dbtr", "Cdtr") if (amount > 0) != is_return else ("Cdtr", "Dbtr")
    ibans = {role: text(detail, f"RltdPties/{role}Acct/Id/IBAN") for role in (party, other)}
    if is_return and ibans[party] in ("", own) and ibans[other] not in ("", own):
        party = other
    lines = [line.text or "" for line in find_all(detail, "RmtInf/Ustrd")]
    purpose = " ".join([*lines, text(detail, "RmtInf/Strd/CdtrRefInf/Ref")]).strip()
    original = find(detail, "AmtDtls/InstdAmt/Amt") if is_return else None
    return Transaction(
        day=day,
        amount=amount,
        name=text(detail, f"RltdPties/{party}/Nm", f"RltdPties/{party}/Pty/Nm"),
        iban=ibans[party],
        text=purpose or remark,
        end_to_end=text(detail, "Refs/EndToEndId"),
        mandate=text(detail, "Refs/MndtId"),
        batch=text(detail, "Refs/PmtInfId") or text(entry, "NtryDtls/Btch/PmtInfId"),
        is_return=is_return,
        original_amount=None if original is None else _number(original),
        kind=remark,
        reference=text(entry, "AcctSvcrRef"),
        reason=text(detail, "RtrInf/Rsn/Cd"),
        value_day=_day_if_any(text(entry, "ValDt/Dt", "ValDt/DtTm")),
    )
