"""Workbooks, archives, and one reading saved in many ways."""

import io
import zipfile
from datetime import datetime

import openpyxl
from django.contrib.auth.models import Group, User
from django.test import Client

CLEAN = "Zähler;Datum;Stand\nZ1;31.12.2025;1234,5\n"


def workbook(title, *rows):
    book = openpyxl.Workbook()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def zipped(name, data, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        archive.writestr(name, data)
    return stream.getvalue()


SPELLINGS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "tabs": CLEAN.replace(";", "\t").encode(),
    "commas": "Zähler,Datum,Stand\nZ1,2025-12-31,1234.5\n".encode(),
    "title": ("Ablesung 2025\n\n" + CLEAN + ";;\n").encode(),
    "typed": " ZÄHLERNUMMER ;; ablesedatum;Zählerstand\n Z1 ;;31.12.25;1.234,5 kWh\n".encode(),
    "excel day": CLEAN.replace("31.12.2025", "46022").encode(),
    "xlsx": workbook("Blatt", ["Zähler", "Datum", "Stand"], ["Z1", datetime(2025, 12, 31), 1234.5]),  # noqa: DTZ001
    "zip": zipped("liste.csv", CLEAN),
}


PASSWORD = "geheim-genug-1"


def member(role):
    """The browser of a new account that is named after its role."""
    user = User.objects.create_user(role, password=PASSWORD, is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    client = Client()
    client.force_login(user)
    return client
