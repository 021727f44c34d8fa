"""A customer with a pocket calculator, who has nothing but the letter."""

import re
from fractions import Fraction

import lxml.html

from billing.documents.letters import as_html, letters_of

NUMBER = r"\d+(?:\.\d{3})*(?:,\d+)?"
_TERM = rf"[(\[−]*{NUMBER}%?[)\]]*"
_EQUATION = re.compile(rf"(?<![\w,.])({_TERM}(?: ?[×÷/+−] ?{_TERM})+) = (−?{NUMBER})(%?)")
_UNITS = r"(?:kg/kWh Heizwert|kWh|MWh|kg|m³|m²|°C|€|Monat(?:en?)?|Jahr|Einheiten|Tagen?)"
_REWRITES = {
    r"…| \([^()]*[a-zä]{3}[^()]*\)": "",
    r" (ct/kWh|€/MWh|€/t)": lambda m: {"ct/kWh": "/100"}.get(m[1], "/1.000"),
    rf" {_UNITS}(/(kWh|Monat|Jahr))?(?!\w)": "",
    r" von ": "/",
    r" %": "%",
}


def value(text):
    """Of a number or a sum as a letter prints it."""

    def exact(number):
        return f"F('{number[0].replace('.', '').replace(',', '.')}')"

    code = re.sub(NUMBER, exact, bare(text)).replace("%", "/100")
    return eval(code.translate(str.maketrans("×÷−[]", "*/-()")), {"F": Fraction})


def bare(text):
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text)
    return text


def gives(working, printed, last_digits=Fraction(1, 2)):
    """To the last printed digit. Shortened figures in the working may cost a trace more."""
    printed = bare(printed)
    step = Fraction(1, 10 ** len(printed.rstrip("%").partition(",")[2]))
    step /= 100 if printed.endswith("%") else 1
    exact = value(working) if isinstance(working, str) else working
    slack = abs(exact) / 10**6
    assert abs(exact - value(printed)) <= step * last_digits + slack, (working, printed)


class Reader:
    def __init__(self, document):
        html = as_html(letters_of([document])[0]).replace("<br>", " ¶ ")
        tree = lxml.html.fromstring(html)

        def text(node):
            return " ".join(node.text_content().split())

        self.tables = [
            [[text(cell) for cell in row] for row in table.iter("tr")]
            for table in tree.iter("table")
        ]
        self.rows = [row for table in self.tables for row in table]
        paragraphs = map(text, tree.xpath("//p | //h3 | //div[contains(@class, 'callout')]"))
        self.passages = [*paragraphs, *(cell for row in self.rows for cell in row)]
        self.text = " ¶ ".join(self.passages)

    def figure(self, label):
        """The last cell of the first row that begins so."""
        return next(value(row[-1]) for row in self.rows if row[0].startswith(label))

    def table(self, *titles):
        return next((t[1:] for t in self.tables if set(titles) <= set(t[0])), [])

    def check_equations(self):
        """Returns how many there are."""
        found = [each for text in self.passages for each in _EQUATION.findall(bare(text))]
        for working, result, percent in found:
            gives(
                working,
                result + percent,
                1 if "Anteil an der Wärme" in self.text else Fraction(1, 2),
            )
        return len(found)
