from django.apps import AppConfig


class BillingConfig(AppConfig):
    name = "billing"
    verbose_name = "Abrechnung"

    def ready(self) -> None:
        from billing.marks import watched

        watched.register()
