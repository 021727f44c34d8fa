"""Takes apart a purpose that holds other fields too, as in “EREF+4711SVWZ+Abschlag”."""

import re

_LABELS = {
    "end_to_end": r"EREF[+:]|End-to-End-Ref(?:erenz|\.)?:",
    "mandate": r"MREF[+:]|Mandatsref(?:erenz|\.)?:|CORE / Mandatsref\.:",
    "batch": r"KREF[+:]",
    "original": r"OAMT[+:]",
    "iban": r"IBAN\+|(?:Kto/)?IBAN:",
    "name": r"(?:Auftraggeber|Zahlungspflichtiger|Empfänger):",
    "text": r"SVWZ[+:]|Buchungstext:",
    "unused": r"(?:CRED|DEBT|COAM|PURP|SQTP|MDAT|BIC)[+:]|BLZ/BIC:|Gläubiger-ID:",
    "other_party": r"ABW[AE][+:]",
}
_LABEL = re.compile("|".join(f"(?P<{field}>{label})" for field, label in _LABELS.items()))
_IN_WORDS = ("name", "text", "other_party")


def split(purpose: str) -> dict[str, str]:
    """The labelled fields, and under “text” all that the payer wrote."""
    labels = list(_LABEL.finditer(purpose))
    starts = [*(label.start() for label in labels), len(purpose)]
    fields: dict[str, str] = {}
    words = [purpose[: starts[0]]]
    for label, end in zip(labels, starts[1:], strict=True):
        field = label.lastgroup or ""
        value = purpose[label.end() : end].strip()
        # Where no label follows, nothing but a blank shows where a reference ends.
        runs_to_next_label = label.group().endswith("+") and end < len(purpose)
        if field not in _IN_WORDS and not runs_to_next_label:
            value, _, rest = value.partition(" ")
            words.append(rest)
        if field in ("text", "other_party") or (field == "name" and len(labels) == 1):
            words.append(value)
        else:
            fields.setdefault(field, value)
    text = " ".join(filter(None, map(str.strip, words)))
    if "Buchungstext:" in purpose:
        text = re.sub(r" ?Ref\. \S+$", "", text)
    return fields | {"text": text}
