"""The CSV of any bank. Each holds a credit of 150.00 on 2 November and a debit of 20.00."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.bank import tags
from billing.models import BankAccount, BankEntry, BankStatement, StatementLayout
from heatutility.tables.files import File
from heatutility.values.errors import Refused
from tests.billing.bank.files import OWN, PAYER
from tests.billing.bank.helpers import village
from tests.billing.bank.layouts import paid
from tests.utility import action, day

OTTO = "Otto Brenneke"
BANKS = {
    "comdirect": f"""
        "Umsätze Girokonto";"Zeitraum: 30 Tage"
        "Neuer Kontostand";"1.130,00 EUR"
        "Buchungstag";"Wertstellung (Valuta)";"Vorgang";"Buchungstext";"Umsatz in EUR"
        "offen";"--";"Lastschrift";"Empfänger: Kino Buchungstext: Karten";"-9,00"
        "03.11.2026";"03.11.2026";"Entgelt";" Buchungstext: Konto Ref. A1/2";"-20,00"
        "02.11.2026";"02.11.2026";"Übertrag";"Auftraggeber: {OTTO}Kto/IBAN: {PAYER} BLZ/BIC: BYLADEM1 Buchungstext: Wärme Ref. 1001";"150,00"
        "Alter Kontostand";"1.000,00 EUR"
        "Umsätze Visa-Karte";"Zeitraum: 30 Tage"
        "04.11.2026";"04.11.2026";"Visa";"Tanken";"-70,00"
    """,  # noqa: E501
    "deutsche bank": f"""
        Konto;Filial-/Kontonummer;IBAN;Währung
        Giro;100 5320130 00;{OWN};EUR
        Buchungstag;Wert;Begünstigter / Auftraggeber;Verwendungszweck;Betrag;Soll;Haben;Währung
        2.11.2026;2.11.2026;{OTTO};Wärme;;;150;EUR
        3.11.2026;3.11.2026;;Konto;;-20;;EUR
        Kontostand;30.11.2026;;;1.130,00;EUR
    """,
    "hibiscus": f"""
        IBAN;Konto;Gegenkonto;Gegenkonto Inhaber;Betrag;Valuta;Datum;Verwendungszweck;Vormerkbuchung
        {OWN};Giro;{PAYER};{OTTO};150,00;01.11.2026;02.11.2026;Wärme;
        {OWN};Giro;;;-20,00;03.11.2026;03.11.2026;Konto;
        {OWN};Giro;;;-9,00;04.11.2026;04.11.2026;Karten;Ja
    """,
    "hypovereinsbank": f"""
        Kontonummer;Buchungsdatum;Valuta;Verwendungszweck;Betrag;Waehrung
        532013000;02.11.2026;02.11.2026;SEPA-GUTSCHRIFT {OTTO} WAERME;150,00;EUR
        532013000;03.11.2026;03.11.2026;ENTGELT;-20,00;EUR
    """,
    "ing": f"""
        IBAN;DE89 3704 0044 0532 0130 00
        Zeitraum;01.11.2026 - 30.11.2026
        Buchung;Wertstellungsdatum;Auftraggeber/Empfänger;Verwendungszweck;Saldo;Währung;Betrag;Währung
        03.11.2026;03.11.2026;ING;Konto;1.130,00;EUR;-20,00;EUR
        02.11.2026;02.11.2026;{OTTO};Wärme;1.150,00;EUR;150,00;EUR
    """,
    "qonto": f"""
        Status,Abrechnungsdatum (UTC),Name der Gegenpartei,Gesamtbetrag (inkl. MwSt.),Referenz
        Abgerechnet,01-11-2026 23:30:00,{OTTO},150.00,Wärme
        Abgerechnet,03-11-2026 09:00:00,Qonto,-20.00,Konto
        Abgelehnt,,Kino,-9.00,Karten
    """,
    "starmoney": """
        Kontonummer;Betrag;Buchungstag;Begünstigter/Absender - Kontonummer;Verwendungszweckzeile 1;Verwendungszweckzeile 2
        532013000;150,00;02.11.2026;202051;SVWZ+Abschlag zu Vertrag 10;02
        532013000;-20,00;03.11.2026;;Konto;
    """,  # noqa: E501
    "plus and minus": f"""
        Buchungstag;Name;Verwendungszweck;Betrag;Vorzeichen
        02.11.2026;{OTTO};Wärme;150,00;+
        03.11.2026;;Konto;20,00;-
    """,
    "unsigned": f"""
        Buchungstag;Valuta;Empfänger/Zahlungspflichtiger;Vorgang/Verwendungszweck;Umsatz;
        02.11.2026;02.11.2026;{OTTO};Wärme;150,00;H
        03.11.2026;03.11.2026;;Konto;20,00;S
        03.11.2026;;;Endsaldo;1.130,00;H
    """,
}
UNKNOWN = f"Tag;Wer;Wofür;Rein;Raus\n02.11.2026;{OTTO};Wärme;150,00;\n03.11.2026;;Konto;;20,00"


def csv(text):
    return File("export.csv", "\n".join(map(str.strip, text.strip().splitlines())).encode())


def stored():
    return sorted(BankEntry.objects.values_list("date", "amount"))


EXPECTED = [(day("02.11.2026"), 150), (day("03.11.2026"), -20)]


@pytest.mark.parametrize("bank", BANKS)
def test_a_statement_is_known_by_what_its_columns_mean(utility, bank):
    village(utility)
    utility.files(csv(BANKS[bank]))
    assert (stored(), paid("1002")) == (EXPECTED, 150)
    assert BankAccount.objects.get().key == "37040044/0532013000"
    balances = list(BankStatement.objects.values_list("opening", "closing"))
    assert balances == ([(1000, 1130)] if bank in ("comdirect", "ing") else [])


def test_what_is_guessed_or_skipped_is_named(utility):
    summary = " ".join(utility.files(csv(BANKS["comdirect"].replace("1.130", "1.131"))))
    for said in ("1 nur vorgemerkt", f"gilt für {OWN}", "Zeile 8: Ab hier", "Salden passen nicht"):
        assert said in summary


def test_another_account_can_be_named(utility):
    utility.files(csv(BANKS["qonto"]), account=PAYER)
    assert BankAccount.objects.get().name == PAYER


@pytest.mark.parametrize("is_mapped", [False, True])
def test_a_list_with_contracts_stays_a_list_of_payments(utility, is_mapped):
    village(utility)
    if is_mapped:
        titles = {"day": "Buchungstag", "amount": "Betrag", "text": "Verwendungszweck"}
        StatementLayout.objects.create(label="Dorfbank", **titles)
    utility.files(
        csv(f"Vertrag;Buchungstag;Name;Verwendungszweck;Betrag\n1001;02.11.2026;{OTTO};x;5")
    )
    assert (stored(), paid("1001")) == ([], 5)


def test_a_row_without_a_day_is_a_fault(utility):
    with pytest.raises(Refused, match="Zeile 3"):
        utility.files(csv(BANKS["hypovereinsbank"].replace(";03.11.2026;03", ";;03")))


def test_staff_map_unknown_columns_once(utility, staff):
    village(utility)
    with pytest.raises(Refused, match="camt.*Spalten zuordnen"):
        utility.files(csv(UNKNOWN))
    upload = SimpleUploadedFile("export.csv", UNKNOWN.encode())
    second_step = staff.client.post(action("spalten"), {"file": upload}).url
    chosen = {"label": "Dorfbank", "day": "Tag", "text": "Wofür", "name": "Wer", "credit": "Rein"}
    assert "oder Ausgang und Eingang" in staff.post(second_step, **chosen)
    assert "werden nun erkannt" in staff.post(second_step, **chosen, debit="Raus")
    utility.files(csv(UNKNOWN))
    assert (stored(), paid("1002")) == (EXPECTED, 150)


@pytest.mark.parametrize(
    ("purpose", "fields"),
    [
        (
            "EREF+A1MREF+M 7OAMT+1,50SVWZ+Mai",
            {"end_to_end": "A1", "mandate": "M 7", "original": "1,50"},
        ),
        ("Mai EREF: A1 MREF: M7", {"end_to_end": "A1", "mandate": "M7"}),
        ("EREF+A1 Mai", {"end_to_end": "A1"}),
    ],
)
def test_tags_are_taken_out_of_the_text(purpose, fields):
    assert tags.split(purpose) == fields | {"text": "Mai"}
