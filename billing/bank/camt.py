"""Reads camt.052, .053 and .054, versions 02 to 08."""

from datetime import date
from decimal import Decimal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from billing.bank.statements import RETURN_WORDS, Statement, Transaction, require_euros
from heatutility.db.formfields import checked_amount
from heatutility.tables.files import File
from heatutility.values.errors import Refused
from heatutility.values.numbers import parse_number


def recognises(file: File) -> bool:
    return (
        file.data[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t").startswith(b"<")
    )


def _find(node: Element, *paths: str) -> Element | None:
    found = (node.find("/".join(f"{{*}}{name}" for name in path.split("/"))) for path in paths)
    return next((each for each in found if each is not None and (each.text or "").strip()), None)


def _text(node: Element, *paths: str) -> str:
    return "" if (found := _find(node, *paths)) is None else (found.text or "").strip()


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
        balances: dict[str, list[Element]] = {}
        for balance in report.iterfind("{*}Bal"):
            balances.setdefault(_text(balance, "Tp/CdOrPrtry/Cd"), []).append(balance)
        interim = balances.get("ITBD", [])
        opening = balances.get("OPBD") or balances.get("PRCD") or interim[:1]
        closing = balances.get("CLBD") or [each for each in interim[-1:] if each not in opening]
        entries = report.findall("{*}Ntry")
        booked = [entry for entry in entries if _text(entry, "Sts/Cd", "Sts") in ("BOOK", "")]
        return Statement(
            _text(report, "Acct/Id/IBAN", "Acct/Id/Othr/Id"),
            [self._entry(entry) for entry in booked],
            self._signed(opening[0]) if opening else None,
            self._signed(closing[-1]) if closing else None,
            len(entries) - len(booked),
        )

    def _signed(self, node: Element) -> Decimal:
        if (amount := _find(node, "Amt")) is None or _text(node, "CdtDbtInd") not in (
            "CRDT",
            "DBIT",
        ):
            raise ValueError("Einem Umsatz oder Saldo fehlt der Betrag oder seine Richtung.")
        require_euros(self.source, amount.get("Ccy", ""))
        value = checked_amount(parse_number(amount.text or "", "."))
        return -value if _text(node, "CdtDbtInd") == "DBIT" else value

    def _entry(self, entry: Element) -> Transaction:
        written = _text(entry, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm")
        try:
            day = date.fromisoformat(written[:10])
        except ValueError:
            raise ValueError(f"„{written}“ ist kein Buchungstag.") from None
        amount = self._signed(entry)
        details = entry.findall("{*}NtryDtls/{*}TxDtls")
        whole = _transaction(entry, details[0] if len(details) == 1 else Element(""), day, amount)
        shares = [_share(detail, amount) for detail in details]
        if len(details) > 1 and all(shares) and sum(shares) == amount:
            whole.parts = [
                _transaction(entry, d, day, share) for d, share in zip(details, shares, strict=True)
            ]
        return whole


def _share(detail: Element, whole: Decimal) -> Decimal:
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
    original = _text(detail, "AmtDtls/InstdAmt/Amt") if is_return else ""
    return Transaction(
        day,
        amount,
        _text(detail, f"RltdPties/{party}/Nm", f"RltdPties/{party}/Pty/Nm"),
        _text(detail, f"RltdPties/{party}Acct/Id/IBAN"),
        " ".join([*lines, _text(detail, "RmtInf/Strd/CdtrRefInf/Ref")]).strip() or remark,
        _text(detail, "Refs/EndToEndId"),
        _text(detail, "Refs/MndtId"),
        _text(detail, "Refs/PmtInfId") or _text(entry, "NtryDtls/Btch/PmtInfId"),
        is_return,
        parse_number(original, ".") if original else None,
    )
