"""The Celery application, which finds each app's `tasks` module."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "heatutility.settings")
app = Celery("heatutility")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
