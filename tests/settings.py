"""The product's settings on a throwaway data folder, with tasks running at once."""

import atexit
import os
import shutil
import tempfile

from heatutility.running.datafolder import OWN_SERVERS

os.environ["HEATUTILITY_DATA_DIR"] = folder = tempfile.mkdtemp(prefix="heatutility-tests-")
# The first process sets this, and its workers inherit it.
os.environ.setdefault("TEST_TEMPLATE_DIR", folder)
atexit.register(shutil.rmtree, folder, ignore_errors=True)
for name in OWN_SERVERS:
    os.environ.pop(name, None)
if url := os.environ.get("TEST_DATABASE_URL"):
    os.environ["DATABASE_URL"] = url

from heatutility.settings import *  # noqa: E402, F403

CELERY_TASK_ALWAYS_EAGER = CELERY_TASK_EAGER_PROPAGATES = True
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
