"""Why a bank sends a debit or a transfer back (ISO 20022 codes), and what follows from that."""

import re

WORDS = {
    "AC01": "Die IBAN ist falsch",
    "AC04": "Das Konto ist aufgelöst",
    "AC06": "Das Konto ist gesperrt",
    "AC13": "Das Konto gehört einem Verbraucher",
    "AG01": "Das Konto lässt diese Zahlungsart nicht zu",
    "AG02": "Die Art des Auftrags ist ungültig",
    "AM04": "Das Konto war nicht gedeckt",
    "AM05": "Der Auftrag wurde doppelt eingereicht",
    "BE04": "Die Anschrift des Empfängers fehlt",
    "BE05": "Die Gläubiger-ID ist ungültig",
    "DT01": "Der Tag der Ausführung ist ungültig",
    "DU01": "Die Datei wurde doppelt eingereicht",
    "DU02": "Der Sammelauftrag wurde doppelt eingereicht",
    "FF01": "Die Datei ist fehlerhaft",
    "MD01": "Es gibt kein gültiges Mandat",
    "MD02": "Die Angaben zum Mandat sind fehlerhaft",
    "MD06": "Der Zahler hat widersprochen",
    "MD07": "Der Kontoinhaber ist verstorben",
    "MS02": "Der Zahler hat die Lastschrift abgelehnt",
    "MS03": "Die Bank nennt keinen Grund",
    "RC01": "Die BIC ist falsch",
    "RR01": "Angaben zum Konto des Zahlers fehlen",
    "RR02": "Name oder Anschrift des Zahlers fehlen",
    "RR03": "Name oder Anschrift des Empfängers fehlen",
    "RR04": "Eine Vorschrift steht entgegen",
    "SL01": "Der Zahler hat solche Lastschriften bei seiner Bank gesperrt",
    "TM01": "Der Auftrag kam zu spät",
}
ACCOUNT_IS_GONE = ("AC01", "AC04", "MD07")
"""These suspend every mandate for the account, and not only the one that was used."""
SUSPENDING = (*ACCOUNT_IS_GONE, "AC06", "AG01", "MD01")
OBJECTIONS = ("MD06", "MS02", "SL01")
"""These keep only the one claim out of further debits."""
OUR_FAULT = ("AG02", "AM05", "BE04", "BE05", "DT01", "FF01", "MD02", "RR03", "TM01")
"""For these the customer is not charged."""
DUPLICATES = ("AM05", "DU01", "DU02")
"""The bank has rejected a copy, and may well execute the original."""

_PHRASES = {
    "AC01": r"(iban|kontonummer) (ist )?(fehlerhaft|falsch|ung\w+ltig)",
    "AC04": r"konto (ist )?(aufgel|erloschen|geschlossen)",
    "AC06": r"konto (ist )?gesperrt",
    "AG01": r"zahlungsart.{0,30}(unzul|nicht zugel)",
    "AM04": r"deckung",
    "MD01": r"kein (g\w+ltiges )?mandat",
    "MD06": r"widerspruch",
    "MD07": r"verstorben",
    "SL01": r"spezifische dienstleistung",
    "MS03": r"sonstige gr",
}
"""For layouts without a field for the code, banks write the reason into the text."""


def in_words(code: str) -> str:
    if not code:
        return "Ein Grund ist nicht genannt"
    return f"{WORDS.get(code, 'Ein anderer Grund')} ({code})"


def found_in(text: str) -> str:
    """The code that the text gives or paraphrases; empty if there is none."""
    for word in re.findall(r"(?<![\w-])[A-Z]{2}\d\d\b", text):
        if word in WORDS:
            return str(word)
    fitting = (code for code, phrase in _PHRASES.items() if re.search(phrase, text, re.IGNORECASE))
    return next(fitting, "")
