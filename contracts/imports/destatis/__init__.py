"""Imports downloads from GENESIS-Online, the database of the Statistisches Bundesamt."""

from contracts.imports.destatis.layouts import Download, Value, read_download
from contracts.imports.resources import IndexValueResource
from contracts.models import IndexSeries
from heatutility.imports.context import Import, Record, Records, Step
from heatutility.imports.kinds import Option
from heatutility.tables.reader import Sheet
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused

ORDER = 62
HEADLINE_SERIES = "VPI"
CONSUMER_PRICES = "61111"
CODES_LISTED = 25
OPTIONS = [
    Option("series", "Indexreihe", "Nur für einen Destatis-Download: der Name der Reihe im Tarif."),
    Option("code", "Destatis-Code", "Nur wenn der Download mehrere Reihen enthält, etwa CC13-77."),
]


def step(sheet: Sheet, context: Import) -> Step | None:
    if not (download := read_download(sheet)):
        return None
    return Step(ORDER, "contracts.change_indexvalue", lambda c: _store(sheet.source, download, c))


def _store(source: str, download: Download, context: Import) -> None:
    by_code = grouped(download.values, lambda value: value.code)
    for key, code in _chosen(source, download, by_code, context).items():
        series, _ = IndexSeries.objects.get_or_create(key=key)
        remembered = f"{download.statistic} {code}".strip()
        if series.destatis_code != remembered:
            series.destatis_code = remembered
            series.name = series.name or by_code[code][0].label[:200]
            series.source = series.source or f"Statistisches Bundesamt, Statistik {remembered}"
            series.save()
        rows: list[Record] = [
            (v.line, {"Reihe": key, "Zeitraum": v.span, "Wert": v.number, "Basisjahr": v.base_year})
            for v in by_code[code]
        ]
        IndexValueResource().run(Records(source, rows), context)


def _chosen(
    source: str, download: Download, by_code: dict[str, list[Value]], context: Import
) -> dict[str, str]:
    """The code that each series is to be filled from: as asked, or as on an earlier import."""
    key = str(context.options.get("series") or "").strip().upper()
    asked = str(context.options.get("code") or "").strip().upper()
    if len(key) > IndexSeries.MAX_KEY_LENGTH:
        raise Refused(f"Der Name der Indexreihe „{key}“ ist zu lang.")
    names = {f"{download.statistic} {code}".strip(): code for code in by_code}
    stored = IndexSeries.objects.filter(destatis_code__in=names)
    known = {series.key: names[series.destatis_code] for series in stored}
    if download.statistic == CONSUMER_PRICES and "" in by_code:
        known = {HEADLINE_SERIES: ""} | known
    codes = [
        code for code in by_code if not asked or asked in (code.upper(), *code.upper().split())
    ]
    fitting = {k: code for k, code in known.items() if code in codes and key in ("", k)}
    if key and len(codes) == 1:
        return {key: codes[0]}
    if fitting:
        return fitting
    if len(codes) == 1:
        raise Refused(
            f"{source}: Bitte angeben, zu welcher Indexreihe die Werte gehören (--series)."
        )
    listed = [f"  {code}: {by_code[code][0].label}" for code in sorted(by_code)[:CODES_LISTED]]
    problem = f"„{asked}“ bezeichnet keine einzelne Reihe. " if asked else ""
    raise Refused(
        f"{source}: {problem}Die Datei enthält {len(by_code)} Reihen. Bitte Indexreihe (--series) "
        "und Destatis-Code (--code) angeben, zum Beispiel:",
        *listed,
    )
