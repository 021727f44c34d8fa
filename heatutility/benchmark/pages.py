"""Times the start page, every list, the search and a contract's page."""

import statistics
import time

from django.apps import apps
from django.contrib.admin import site
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from heatutility.access import accounts
from heatutility.values.errors import Refused

REPEATS = 5
LISTS = (
    *(f"contracts/{name}" for name in ("contract", "customer", "meter", "reading")),
    *(f"billing/{name}" for name in ("invoice", "entry", "openitem")),
    "dunning/proposal",
)


def measure() -> list[str]:
    """One line for each page, with its median time, its queries, and the time of its first call."""
    client = Client(headers={"host": "localhost"})
    client.force_login(accounts.make_administrator("messung"))
    contract = apps.get_model("contracts.Contract").objects.latest("pk")
    registered = (f"{model._meta.app_label}/{model._meta.model_name}" for model in site._registry)
    urls = [
        "",
        *(f"{name}/" for name in dict.fromkeys([*LISTS, *registered])),
        f"suche/?q={contract}",
        f"contracts/contract/{contract.pk}/change/",
    ]
    return [_measure_page(client, url) for url in urls]


def _measure_page(client: Client, url: str) -> str:
    seconds = []
    for _ in range(REPEATS):
        with CaptureQueriesContext(connection) as queries:
            started = time.perf_counter()
            status = client.get(f"/admin/{url}", follow=True).status_code
            if status != 200:
                raise Refused(f"/admin/{url} antwortet mit {status}.")
            seconds.append(time.perf_counter() - started)
    milliseconds = 1000 * statistics.median(seconds)
    figures = f"{milliseconds:6.0f} ms{len(queries):5} Abfragen, zuerst {1000 * seconds[0]:.0f} ms"
    return f"/admin/{url:42}{figures}"
