"""Small statements in the shapes that banks send."""

from decimal import Decimal

from heatutility.tables.files import File
from tests.utility import day, table

OWN = "DE89370400440532013000"
PAYER = "DE02120300000000202051"


def detail(amount=None, text="", e2e="", extra=""):
    size = f'<Amt Ccy="EUR">{amount}</Amt>' if amount else ""
    party = (
        f"<Dbtr><Pty><Nm>Zahler</Nm></Pty></Dbtr><DbtrAcct><Id><IBAN>{PAYER}</IBAN></Id></DbtrAcct>"
    )
    return (
        f"<TxDtls><Refs><EndToEndId>{e2e or 'NOTPROVIDED'}</EndToEndId></Refs>{size}"
        f"<RltdPties>{party}</RltdPties><RmtInf><Ustrd>{text}</Ustrd></RmtInf>{extra}</TxDtls>"
    )


def entry(on, amount, *details, status="BOOK", currency="EUR"):
    amount = Decimal(amount)
    return (
        f'<Ntry><Amt Ccy="{currency}">{abs(amount)}</Amt>'
        f"<CdtDbtInd>{'CRDT' if amount > 0 else 'DBIT'}</CdtDbtInd>"
        f"<Sts><Cd>{status}</Cd></Sts><BookgDt><Dt>{day(on)}</Dt></BookgDt>"
        f"<NtryDtls>{''.join(details)}</NtryDtls></Ntry>"
    )


def returned(on, amount, e2e):
    return entry(on, amount, detail(e2e=e2e, extra="<RtrInf><Rsn><Cd>MS03</Cd></Rsn></RtrInf>"))


def camt(*entries, balances=()):
    stated = "".join(
        f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>"
        f'<Amt Ccy="EUR">{size}</Amt><CdtDbtInd>CRDT</CdtDbtInd></Bal>'
        for code, size in zip(("OPBD", "CLBD"), balances, strict=False)
    )
    xml = (
        '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt><Stmt>'
        f"<Acct><Id><IBAN>{OWN}</IBAN></Id></Acct>{stated}{''.join(entries)}"
        "</Stmt></BkToCstmrStmt></Document>"
    )
    return File("auszug.xml", xml.encode())


def mt940(*lines, closing="0,00"):
    text = [
        ":20:START",
        ":25:37040044/532013000",
        ":28C:1/1",
        ":60F:C250101EUR0,00",
        *lines,
        f":62F:C250228EUR{closing}",
        "-",
    ]
    return File("auszug.sta", "\r\n".join(text).encode("cp1252"))


def sparkasse(*rows):
    """Each row: day, amount, text, and optionally further columns."""
    filled = (
        {
            "Auftragskonto": OWN,
            "Buchungstag": on,
            "Verwendungszweck": text,
            "Kontonummer/IBAN": "",
            "Betrag": amount,
            "Waehrung": "EUR",
        }
        | dict(*more)
        for on, amount, text, *more in rows
    )
    return File("umsaetze.csv", table(*filled).encode("cp1252"))
