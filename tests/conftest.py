import gc
import os
from contextlib import ExitStack, nullcontext
from datetime import UTC, datetime

import pytest
import time_machine
from hypothesis import HealthCheck, settings
from msgspec.structs import replace

from tests import quick_migrations, servers

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_xdist_setupnodes(config):
    """The workers share one PostgreSQL."""
    if servers.postgres_programs():
        running = ExitStack()
        os.environ["TEST_POSTGRES_SERVER"] = running.enter_context(servers.postgres())
        config.add_cleanup(running.close)


def pytest_sessionstart():
    quick_migrations.install()


def pytest_collection_finish():
    """As in the product: what is loaded by now stays, so the collector need not search it."""
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Count a skipped test as failed.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"Not allowed to skip: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def postgres():
    if not servers.postgres_programs():
        pytest.skip("PostgreSQL is not installed: sudo apt-get install postgresql")
    shared = os.environ.get("TEST_POSTGRES_SERVER")
    with nullcontext(shared) if shared else servers.postgres() as url:
        yield url


@pytest.fixture
def clock():
    with time_machine.travel(datetime(2026, 12, 15, 10, tzinfo=UTC)) as traveller:
        yield traveller


@pytest.fixture
def utility(db, clock, settings, tmp_path, monkeypatch):
    """A supplier in Nordrhein-Westfalen with the tariff `fest`, and nothing else."""
    from tests.utility import Utility

    settings.DOCUMENT_DIR = tmp_path / "documents"
    # No worker runs here, so a job need not wait for one before it renders by itself.
    monkeypatch.setattr("billing.documents.dispatch.SECONDS_WITHOUT_PROGRESS", 0)
    return Utility()


@pytest.fixture
def short_pdfs(monkeypatch):
    """Lays out only a letter's head, for tests that need files but do not read them."""
    from billing.documents import archive, letters

    def head_only(letter):
        return letters.as_pdf(replace(letter, blocks=letter.blocks[:1]))

    monkeypatch.setattr(archive, "as_pdf", head_only)


@pytest.fixture
def staff(utility, admin_client, django_capture_on_commit_callbacks):
    from tests.utility import Staff

    return Staff(admin_client, django_capture_on_commit_callbacks)
