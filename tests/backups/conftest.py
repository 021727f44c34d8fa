import shutil
from contextlib import contextmanager

import pytest
from django.contrib.auth.models import User
from django.db import transaction

from heatutility.access import accounts
from heatutility.backups import keeping
from tests.utility import Staff, Utility


@pytest.fixture(autouse=True)
def folders(settings, tmp_path, short_pdfs):
    settings.DATA_DIR = settings.UPLOAD_DIR = tmp_path
    settings.DOCUMENT_DIR = tmp_path / "documents"


@pytest.fixture
def lost_later(db, clock, settings, tmp_path):
    """What happens within is backed up to `sicherung.zip`, and is then gone."""

    @contextmanager
    def installation():
        with transaction.atomic():
            yield Utility()
            keeping.make(tmp_path / "sicherung.zip")
            transaction.set_rollback(True)
        shutil.rmtree(settings.DOCUMENT_DIR, ignore_errors=True)

    return installation


@pytest.fixture
def clerk(client, django_capture_on_commit_callbacks):
    def logged_in():
        client.force_login(User.objects.first() or accounts.make_administrator("kasse"))
        return Staff(client, django_capture_on_commit_callbacks)

    return logged_in
