"""The export of issued dunning letters."""

from dunning.models import Notice
from heatutility.exports import ExportRequest, table_export
from heatutility.tables.writer import Rows


@table_export(
    "mahnungen",
    "Mahnungen",
    "dunning.view_notice",
    ["Vertrag", "Datum", "Stufe", "Hauptforderung", "Gebühr", "Zinsen"],
)
def notice_rows(request: ExportRequest) -> Rows:
    notices = Notice.objects.filter(
        date__range=(request.period.start, request.period.end)
    ).order_by("date", "pk")
    return notices.values_list(
        "contract__number", "date", "level", "principal", "fee", "interest"
    ).iterator()
