import shutil

import pytest

from tests import servers
from tests.faults.works import Works


@pytest.fixture
def redis():
    if not shutil.which("redis-server"):
        pytest.skip("Redis is not installed: sudo apt-get install redis-server")
    (server := servers.Redis()).start()
    yield server
    server.kill()


@pytest.fixture
def large(postgres, redis, tmp_path):
    return Works(
        tmp_path, DATABASE_URL=servers.new_database(postgres), REDIS_URL=redis.url
    ).filled()
