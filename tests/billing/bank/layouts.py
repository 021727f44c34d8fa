"""Writes one list of bookings as each kind of statement would show it."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from textwrap import wrap
from xml.sax.saxutils import escape

from schwifty import IBAN

from billing.models import Entry
from heatutility.tables.files import File
from tests.billing.bank.files import OWN
from tests.utility import day, table


def iban_of(number):
    return str(IBAN.generate("DE", "12030000", f"{number:010}"))


@dataclass
class Booking:
    day: date
    amount: Decimal
    text: str = ""
    name: str = ""
    iban: str = ""
    e2e: str = ""
    mandate: str = ""
    batch: str = ""
    reason: str = ""
    original: Decimal | None = None
    reference: str = ""
    kind: str = ""
    parts: list = field(default_factory=list)

    def __post_init__(self):
        self.day = day(self.day) if isinstance(self.day, str) else self.day
        self.amount = Decimal(self.amount)
        usual = "Gutschrift" if self.amount > 0 else "Belastung"
        self.kind = self.kind or ("Rücklastschrift" if self.reason else usual)


def credit_for(file, amount=None, **details):
    """The one sum under which the bank books a SEPA file."""
    size = amount or (file.total if file.is_debit else -file.total)
    return Booking(file.date, size, **{"batch": file.batch, "kind": "SAMMEL-LS-EINZUG"} | details)


def return_of(order, on, reason="AM04", fee=3, **details):
    known = {
        "text": "Abschlag",
        "name": order.contract.customer.name,
        "iban": order.iban,
        "e2e": order.end_to_end,
        "mandate": order.mandate.reference if order.mandate else "",
        "original": order.amount,
    }
    return Booking(on, -order.signed_amount - fee, reason=reason, **known | details)


def paid(number):
    """Net of returns."""
    entries = Entry.objects.filter(contract__number=number, kind__in=("payment", "payout"))
    return -sum(entry.amount for entry in entries)


def _tag(name, content):
    for each in reversed(name.split("/")):
        content = f"<{each}>{content}</{each}>" if content else ""
    return content


def _amount(size):
    return f'<Amt Ccy="EUR">{abs(size):.2f}</Amt>'


def _signed(size):
    return _amount(size) + _tag("CdtDbtInd", "DBIT" if size < 0 else "CRDT")


def _detail(each):
    party = "Dbtr" if (each.amount > 0) != bool(each.reason) else "Cdtr"
    references = {"PmtInfId": each.batch, "EndToEndId": each.e2e, "MndtId": each.mandate}
    size = _amount(each.amount)
    if each.original:
        charges = _tag("Chrgs/Rcrd", _amount(abs(each.amount) - each.original))
        size = _tag("AmtDtls/InstdAmt", _amount(each.original)) + charges
    return _tag(
        "TxDtls",
        _tag("Refs", "".join(_tag(*pair) for pair in references.items()))
        + size
        + _tag(
            "RltdPties",
            _tag(f"{party}/Pty/Nm", escape(each.name)) + _tag(f"{party}Acct/Id/IBAN", each.iban),
        )
        + _tag("RmtInf/Ustrd", escape(each.text))
        + _tag("RtrInf/Rsn/Cd", each.reason),
    )


def _camt(kind, bookings, opening, *, itemised):
    root, part = {
        "052": ("BkToCstmrAcctRpt", "Rpt"),
        "053": ("BkToCstmrStmt", "Stmt"),
        "054": ("BkToCstmrDbtCdtNtfctn", "Ntfctn"),
    }[kind]
    content = _tag("Acct/Id/IBAN", OWN)
    if opening is not None:
        closing = opening + sum(each.amount for each in bookings)
        for code, size in (("OPBD", opening), ("CLBD", closing)):
            content += _tag("Bal", _tag("Tp/CdOrPrtry/Cd", code) + _signed(size))
    for each in bookings:
        details = each.parts if each.parts and itemised else [each]
        content += _tag(
            "Ntry",
            _signed(each.amount)
            + _tag("BookgDt/Dt", str(each.day))
            + _tag("AcctSvcrRef", each.reference)
            + _tag("NtryDtls", "".join(map(_detail, details)))
            + _tag("AddtlNtryInf", each.kind),
        )
    namespace = f"urn:iso:std:iso:20022:tech:xsd:camt.{kind}.001.08"
    xml = f'<Document xmlns="{namespace}">{_tag(f"{root}/{part}", content)}</Document>'
    return File(f"camt{kind}.xml", xml.encode())


def camt052(*bookings, opening=None):
    return _camt("052", bookings, opening, itemised=True)


def camt053(*bookings, opening=None):
    """Leaves the parts of a batch to camt.054."""
    return _camt("053", bookings, opening, itemised=False)


def camt054(*bookings, opening=None):
    return _camt("054", bookings, None, itemised=True)


def _german(size):
    return f"{size:.2f}".replace(".", ",")


def _tagged(each):
    original = _german(each.original) if each.original else ""
    tags = {"EREF": each.e2e, "KREF": each.batch, "MREF": each.mandate, "OAMT": original}
    tags["SVWZ"] = f"{each.text} {each.reason}".strip()
    return "".join(f"{tag}+{value}" for tag, value in tags.items() if value)


def mt940(*bookings, opening=None):
    def balance(tag, size, on):
        return f":{tag}:{'D' if size < 0 else 'C'}{on:%y%m%d}EUR{_german(abs(size))}"

    opening = opening or Decimal(0)
    lines = [
        ":20:START",
        f":25:COBADEFFXXX/{OWN}",
        ":28C:1/1",
        balance("60F", opening, bookings[0].day),
    ]
    for each in bookings:
        sign = "D" if each.amount < 0 else "C"
        lines.append(f":61:{each.day:%y%m%d%m%d}{sign}{_german(abs(each.amount))}NMSCNONREF")
        pieces = wrap(_tagged(each), 27, drop_whitespace=False)
        purpose = "".join(f"?2{number}{piece}" for number, piece in enumerate(pieces))
        party = f"?31{each.iban}?32{each.name}" if each.name else ""
        lines.append(f":86:{109 if each.reason else 166}?00{each.kind}{purpose}{party}")
    closing = opening + sum(each.amount for each in bookings)
    lines += [balance("62F", closing, bookings[-1].day), "-"]
    return File("auszug.sta", "\r\n".join(lines).encode("cp1252"))


def _csv(rows, above="", below=""):
    return File("umsaetze.csv", f"{above}{table(*rows)}{below}".encode("cp1252"))


def sparkasse(*bookings, opening=None):
    """Newest first, with a bare account number and the SEPA tags run together."""
    return _csv(
        {
            "Auftragskonto": "532013000",
            "Buchungstag": f"{each.day:%d.%m.%y}",
            "Buchungstext": each.kind,
            "Verwendungszweck": _tagged(each),
            "Beguenstigter/Zahlungspflichtiger": each.name,
            "Kontonummer": each.iban or "0000000000",
            "Betrag": _german(each.amount),
        }
        for each in reversed(bookings)
    )


def postbank(*bookings, opening=None):
    opening = opening or Decimal(0)
    closing = opening + sum(each.amount for each in bookings)
    rows = (
        {
            "Buchungstag": f"{each.day.day}.{each.day.month}.{each.day.year}",
            "Umsatzart": each.kind,
            "Begünstigter / Auftraggeber": each.name,
            "Verwendungszweck": f"{each.text} {each.batch} {each.reason}",
            "IBAN / Kontonummer": each.iban,
            "Kundenreferenz": each.e2e or "NOTPROVIDED",
            "Mandatsreferenz": each.mandate,
            "Soll": _german(each.amount) if each.amount < 0 else "",
            "Haben": _german(each.amount) if each.amount > 0 else "",
        }
        for each in bookings
    )
    above = f"Umsätze\nKonto;IBAN\nGiro;{OWN}\n\nLetzter Kontostand;;;;{_german(opening)};EUR\n"
    return _csv(rows, above, f"Kontostand;{bookings[-1].day:%d.%m.%Y};;;{_german(closing)};EUR")


def commerzbank(*bookings, opening=None):
    """No payer's IBAN, and the name and all references inside the text."""

    def text(each):
        labels = {"End-to-End-Ref.": each.e2e or "NOTPROVIDED", "Mandatsref": each.mandate}
        references = (f"{label}: {value}" for label, value in labels.items() if value)
        return " ".join((each.name, each.text, each.batch, each.reason, *references))

    return _csv(
        {
            "Buchungstag": f"{each.day:%d.%m.%Y}",
            "Umsatzart": each.kind,
            "Buchungstext": text(each),
            "Betrag": _german(each.amount),
            "IBAN Kontoinhaber": OWN,
        }
        for each in bookings
    )


def qonto(*bookings, opening=None):
    """Names no account, and has nothing but a name and a text."""
    return _csv(
        {
            "Abrechnungsdatum (UTC)": f"{each.day:%d-%m-%Y} 09:15:00",
            "Name der Gegenpartei": each.name,
            "Gesamtbetrag (inkl. MwSt.)": _german(each.amount),
            "Referenz": each.text or each.kind,
        }
        for each in bookings
    )


LAYOUTS = [camt052, camt053, camt054, mt940, sparkasse, postbank, commerzbank, qonto]


def status_report(file, rejected=None, whole="", why=""):
    """pain.002. `rejected` has the reason for each order; `whole` is the state of the batch."""
    orders = "".join(
        _tag(
            "TxInfAndSts",
            _tag("OrgnlEndToEndId", order.end_to_end)
            + _tag("TxSts", "RJCT")
            + _tag("StsRsnInf/Rsn/Cd", reason),
        )
        for order, reason in (rejected or {}).items()
    )
    batch = _tag("OrgnlPmtInfId", file.batch) + _tag("PmtInfSts", whole)
    batch += _tag("StsRsnInf/Rsn/Cd", why) + orders
    report = _tag("OrgnlGrpInfAndSts/OrgnlMsgId", "1") + _tag("OrgnlPmtInfAndSts", batch)
    namespace = "urn:iso:std:iso:20022:tech:xsd:pain.002.001.10"
    xml = f'<Document xmlns="{namespace}">{_tag("CstmrPmtStsRpt", report)}</Document>'
    return File("status.xml", xml.encode())
