"""Any input gives a result or a clean refusal."""

import csv
import io
from contextlib import suppress
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from contracts.imports.destatis.layouts import read_download
from heatutility.tables.cells import NumberFormat, as_day, as_time, time_in
from heatutility.tables.files import File, unpacked
from heatutility.tables.reader import read_sheets
from heatutility.values.errors import Refused
from tests.contracts import downloads
from tests.contracts.helpers import LOGGER, record
from tests.heatutility.helpers import CLEAN, SPELLINGS

DOWNLOADS = [*downloads.MONTHLY.values(), *downloads.YEARLY.values(), *downloads.QUARTERLY.values()]
TEXTS = [
    downloads.NEW_MONTHS,
    downloads.OLD_MONTHS,
    downloads.TABLE_MONTHS,
    downloads.TABLE_YEARS,
    downloads.QUARTERLY["table, time across"].decode(),
]
READINGS = [
    CLEAN,
    "Datum;Zeit;Z1 (MWh)\n31.01.2025;08:00;1,5\n01.02.2025;09:00;2",
    (LOGGER + record(5, meter="Z1")).replace(",", ";"),
]
WORDS = st.text(max_size=6) | st.sampled_from(
    ["", "...", "2024", "März", "MONAT13", "0000=100", "%", "___", "-1", "9" * 30, "²", "\n", "GJ"]
)


@st.composite
def damaged(draw, samples):
    data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(data)))
        length = draw(st.integers(0, 9))
        data = data[:start] + draw(st.binary(max_size=4)) + data[start + length :]
    return data


@st.composite
def edited(draw, texts):
    rows = [line.split(";") for line in draw(st.sampled_from(texts)).splitlines()]
    for _ in range(draw(st.integers(1, 4))):
        row = rows[draw(st.integers(0, len(rows) - 1))]
        start = draw(st.integers(0, len(row)))
        row[start : start + draw(st.sampled_from([0, 1, 99]))] = draw(st.lists(WORDS, max_size=2))
    return "\n".join(map(";".join, rows)).encode()


def sheets(data):
    return [sheet for file in unpacked(File("datei", data)) for sheet in read_sheets(file)]


@settings(max_examples=300)
@given(st.binary() | st.text(';,\t"\n\r sep=1').map(str.encode) | damaged([*SPELLINGS.values()]))
def test_any_bytes_give_rows_or_a_refusal(data):
    with suppress(Refused):
        assert all(cells[-1] != "" for sheet in sheets(data) for _, cells in sheet.lines)


@given(
    st.lists(st.tuples(*[st.text('aß€1;,"', min_size=1, max_size=5)] * 3), min_size=1, max_size=5),
    st.sampled_from(";,\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_written_table_reads_back(rows, delimiter, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows(rows)
    [sheet] = sheets(text.getvalue().encode(encoding))
    assert [cells for _, cells in sheet.lines] == rows


@settings(max_examples=200)
@given(WORDS | st.text("0123456789.,:-T €", max_size=20) | st.decimals() | st.dates() | st.times())
def test_any_cell_gives_a_value_or_a_reason(cell):
    for read in (as_day, as_time, NumberFormat.of([cell], ",").read, lambda c: time_in(str(c))):
        try:
            read(cell)
        except ValueError as fault:
            assert "„" in str(fault)  # noqa: PT017


@settings(max_examples=300)
@given(damaged(DOWNLOADS) | edited(TEXTS))
def test_any_download_gives_values_or_a_refusal(data):
    with suppress(Refused):
        for download in filter(None, map(read_download, sheets(data))):
            assert download.values
            assert all(isinstance(value.number, Decimal) for value in download.values)


def test_any_edited_file_is_imported_or_refused(utility):
    utility.contract()

    @settings(max_examples=120)
    @given(edited(TEXTS) | edited(READINGS))
    def check(data):
        with suppress(Refused):
            assert utility.files(File("datei.csv", data), dry_run=True, series="X")

    check()
