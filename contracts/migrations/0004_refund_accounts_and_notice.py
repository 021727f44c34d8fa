import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0003_unbilled_meters_and_timed_readings"),
    ]

    operations = [
        migrations.AddField(
            model_name="customer",
            name="account_holder",
            field=models.CharField(
                blank=True,
                help_text="Leer: der Kunde. Die Bank gleicht den Namen mit der IBAN ab.",
                max_length=160,
                verbose_name="Kontoinhaber",
            ),
        ),
        migrations.AddField(
            model_name="customer",
            name="bic",
            field=models.CharField(
                blank=True,
                help_text="Nur außerhalb des EWR.",
                max_length=11,
                validators=[
                    django.core.validators.RegexValidator(
                        "^[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?$", "Eine BIC hat 8 oder 11 Zeichen."
                    )
                ],
                verbose_name="BIC",
            ),
        ),
        migrations.AddField(
            model_name="historicalcustomer",
            name="account_holder",
            field=models.CharField(
                blank=True,
                help_text="Leer: der Kunde. Die Bank gleicht den Namen mit der IBAN ab.",
                max_length=160,
                verbose_name="Kontoinhaber",
            ),
        ),
        migrations.AddField(
            model_name="historicalcustomer",
            name="bic",
            field=models.CharField(
                blank=True,
                help_text="Nur außerhalb des EWR.",
                max_length=11,
                validators=[
                    django.core.validators.RegexValidator(
                        "^[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?$", "Eine BIC hat 8 oder 11 Zeichen."
                    )
                ],
                verbose_name="BIC",
            ),
        ),
        migrations.AddField(
            model_name="historicalsupplier",
            name="debit_notice_days",
            field=models.PositiveSmallIntegerField(
                default=14,
                help_text="So viele Tage liegen mindestens zwischen Brief und Lastschrift. Weniger als 14 nur, wenn es mit allen Zahlern vereinbart ist.",
                validators=[
                    django.core.validators.MinValueValidator(1),
                    django.core.validators.MaxValueValidator(14),
                ],
                verbose_name="Vorabankündigung in Tagen",
            ),
        ),
        migrations.AddField(
            model_name="supplier",
            name="debit_notice_days",
            field=models.PositiveSmallIntegerField(
                default=14,
                help_text="So viele Tage liegen mindestens zwischen Brief und Lastschrift. Weniger als 14 nur, wenn es mit allen Zahlern vereinbart ist.",
                validators=[
                    django.core.validators.MinValueValidator(1),
                    django.core.validators.MaxValueValidator(14),
                ],
                verbose_name="Vorabankündigung in Tagen",
            ),
        ),
    ]
