"""Roles alone decide, someone stays administrator, and a lock hits only whom it should."""

import pytest
from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.test import Client, RequestFactory

from billing.documents import archive, delivery
from billing.models import ExportedPeriod, PrintFile, VatReport
from contracts.models import Reading
from heatutility.access import accounts, lockout
from heatutility.access.roles import ACCOUNTANT, ADMINISTRATOR, CLERK, READER
from tests.heatutility.helpers import PASSWORD, member
from tests.utility import action, admin_page, day, plain

USERS = "/admin/auth/user/"


def superuser(name, *roles):
    user = User.objects.create_superuser(name)
    user.groups.set(Group.objects.filter(name__in=roles))
    return user


def roles_of(name):
    return list(User.objects.get(username=name).groups.values_list("name", flat=True))


def test_roles_decide_for_a_superuser(db, client):
    superuser("ohne")
    client.force_login(superuser("leser", READER))
    assert client.get(USERS).status_code == 403
    assert (roles_of("ohne"), roles_of("leser")) == ([ADMINISTRATOR], [READER])
    assert not User.objects.filter(is_superuser=True).exists()


def test_the_only_superuser_does_not_lose_the_administration(db):
    superuser("einzig", READER)
    accounts.replace_superusers()
    assert sorted(roles_of("einzig")) == [READER, ADMINISTRATOR]


@pytest.mark.parametrize(("role", "active"), [(CLERK, {"is_active": "on"}), (ADMINISTRATOR, {})])
def test_the_last_administrator_stays(db, role, active):
    browser = member(ADMINISTRATOR)
    page = admin_page(User.objects.get())
    change = {"username": ADMINISTRATOR, "groups": Group.objects.get(name=role).pk, **active}
    gone = accounts.make_administrator("ausgeschieden")
    User.objects.filter(pk=gone.pk).update(is_active=False)
    assert "das letzte aktive Konto" in browser.post(page, change).text
    accounts.make_administrator("neu")
    assert browser.post(page, change).status_code == 302
    assert [user.username for user in accounts.administrators()] == ["neu"]


def test_a_password_cannot_be_taken_away(db):
    browser = member(ADMINISTRATOR)
    form = {"usable_password": "false", "unset-password": "1"}
    browser.post(admin_page(User.objects.get(), "password"), form)
    assert User.objects.get().check_password(PASSWORD)


def logs_in(password=PASSWORD, **headers):
    form = {"username": CLERK, "password": password}
    return Client(headers=headers).post("/admin/login/", form).status_code == 302


@pytest.mark.parametrize(("proxies", "office_gets_in"), [(1, True), (0, False)])
def test_behind_a_proxy_an_outsider_locks_out_only_himself(db, settings, proxies, office_gets_in):
    settings.PROXIES = proxies
    member(CLERK)
    for _ in range(5):
        logs_in("falsch", x_forwarded_for="192.0.2.10, 203.0.113.7")
    assert not logs_in(x_forwarded_for="198.51.100.1, 203.0.113.7")
    assert logs_in(x_forwarded_for="192.0.2.10") == office_gets_in


@pytest.mark.parametrize(
    ("proxies", "header", "address"),
    [
        (2, "192.0.2.1, 192.0.2.2, 192.0.2.3", "192.0.2.2"),
        (1, "192.0.2.1:4711", "192.0.2.1"),
        (1, "[2001:db8::1]:4711", "2001:db8::1"),
        (2, "192.0.2.1", "127.0.0.1"),
        (1, "unknown", "127.0.0.1"),
        (1, "", "127.0.0.1"),
    ],
)
def test_the_address_that_the_trusted_proxies_saw(settings, proxies, header, address):
    settings.PROXIES = proxies
    request = RequestFactory().get("/", headers={"x-forwarded-for": header})
    assert lockout.client_address(request) == address


def test_a_new_password_lifts_a_lock(db, capsys):
    member(CLERK)
    administrator = member(ADMINISTRATOR)

    def lock():
        for _ in range(6):
            logs_in("falsch")

    lock()
    assert not logs_in()
    new = {"password1": "ein-anderes-2", "password2": "ein-anderes-2"}
    administrator.post(admin_page(User.objects.get(username=CLERK), "password"), new)
    assert logs_in("ein-anderes-2")
    lock()
    call_command("new_password", CLERK)
    assert logs_in(capsys.readouterr().out.split()[-1])


def test_only_whoever_prints_marks_a_print_file(utility, short_pdfs):
    utility.year()
    utility.bill()
    archive.render_all(processes=1)
    [file] = delivery.merge_post()
    for role, is_marked in ((ACCOUNTANT, False), (CLERK, True)):
        assert member(role).get(action("druckdatei-pdf", file)).streaming
        assert bool(PrintFile.objects.get().fetched_at) == is_marked


@pytest.mark.parametrize(
    ("kind", "record"), [("datev", ExportedPeriod), ("umsatzsteuer", VatReport)]
)
def test_an_accountant_gets_a_trial_until_a_clerk_has_closed_the_days(utility, kind, record):
    utility.year()
    accountant = member(ACCOUNTANT)
    form = {"kind": kind, "format": "csv", "start": "01.01.2025", "end": "31.03.2025"}
    assert "nichts festgeschrieben" in accountant.get(action("export")).text
    assert "_Probe" in accountant.post(action("export"), form).filename
    assert not record.objects.exists()
    closed = member(CLERK).post(action("export"), form)
    again = accountant.post(action("export"), form)
    assert (again.filename, again.getvalue()) == (closed.filename, closed.getvalue())
    assert record.objects.count() == 1


def by_form(browser, reading):
    form = {"meter": reading.meter_id, "day": f"{reading.day:%d.%m.%Y}", "value": reading.value + 1}
    browser.post(admin_page(reading), form)
    return browser.get(admin_page(reading)).text


def by_grid(browser, reading):
    network = reading.meter.supply_point.network_id
    url = f"{action('ablesen')}?network={network}&day={reading.day:%d.%m.%Y}"
    return browser.post(url, {f"m{reading.meter_id}": reading.value + 1}).text


def by_import(browser, reading):
    rows = f"Zähler;Datum;Stand\nZ1;{reading.day:%d.%m.%Y};{reading.value + 1}"
    upload = SimpleUploadedFile("zaehlerstaende.csv", rows.encode())
    checked = browser.post(action("import"), {"uploads": upload})
    return browser.post(action("import"), checked.context["hidden"]).text


@pytest.mark.parametrize("overwrite", [by_form, by_grid, by_import])
def test_a_meter_reader_cannot_overwrite_a_billed_reading(utility, overwrite):
    utility.contract()
    readings = {"01.01.2025": 0, "20.01.2026": 10000, "01.06.2026": 15000}
    utility.read("Z1", readings)
    utility.bill()
    reader = member(READER)
    for on in readings:
        said = plain(overwrite(reader, Reading.objects.get(day=day(on))))
        assert ("mit der Rechnung R2026-00001 abgerechnet" in said) == (on != "01.06.2026")
    values = Reading.objects.order_by("day").values_list("value", flat=True)
    assert list(values) == [0, 10000, 15001]
    overwrite(member(CLERK), Reading.objects.get(day=day("20.01.2026")))
    assert list(values.all()) == [0, 10001, 15001]
