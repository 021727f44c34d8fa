"""The app's entry in Django's registry."""

from django.apps import AppConfig


class DunningConfig(AppConfig):
    name = "dunning"
    verbose_name = "Mahnwesen"
