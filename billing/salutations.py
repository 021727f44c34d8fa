"""How a letter addresses a person, a couple or a firm."""

import re

FOR_FIRMS = "Sehr geehrte Damen und Herren"
_FIRM = re.compile(
    r"\b(g?GmbH|mbH|AG|KG|OHG|GbR|UG|SE|eG|e\. ?[GVK]\.?|AöR|WEG)(?!\w)"
    r"|^(Stadt|Stadtwerke|Markt|Landkreis) "
    r"|(?i:gemeinde|gemeinschaft|genossenschaft|verwaltung|verein|stiftung|schule|kindergarten"
    r"|pfarr(ei|amt)|feuerwehr)\b"
)
_LAST_NAME_FIRST = re.compile(r"((?:(?:Dr\.|Prof\.|von|van|de) )*[^\s,]+), ([^,\d]+)")
_ABBREVIATIONS = {"u.": "und", "&": "und", "+": "und", "Herrn": "Herr", "Fam.": "Familie"}


def salutation(greeting: str, name: str, *, is_business: bool) -> str:
    """Without the comma. `greeting` is what the supplier puts before a name."""
    if is_business or _FIRM.search(name):
        return FOR_FIRMS
    if turned := _LAST_NAME_FIRST.fullmatch(name):
        name = f"{turned[2]} {turned[1]}"
    return " ".join([greeting, *(_ABBREVIATIONS.get(word, word) for word in name.split())])
