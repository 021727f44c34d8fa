"""The fields stand in the models' order, because the next migration seals rows in that order."""

import django.db.models.deletion
from django.db import migrations, models

import heatutility.db.fields
import heatutility.db.records


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0002_defaults"),
        ("contracts", "0002_vat_rates"),
    ]

    operations = [
        migrations.CreateModel(
            name="VatReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.db.records.SealField(editable=False, max_length=16)),
                ("start", models.DateField()),
                ("end", models.DateField()),
                ("last_row", models.PositiveBigIntegerField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AlterModelOptions(
            name="exportedperiod",
            options={
                "default_permissions": ("view",),
                "permissions": (
                    ("withdraw_exportedperiod", "Kann einen DATEV-Export zurücknehmen"),
                ),
                "verbose_name": "DATEV-Export",
                "verbose_name_plural": "DATEV-Exporte",
            },
        ),
        migrations.AddField(
            model_name="booksettings",
            name="taxes_by_invoice_date",
            field=models.BooleanField(
                default=False,
                help_text="Sonst zählt der Monat, in dem der abgerechnete Zeitraum endet. Gilt für Rechnungen, die Sie von jetzt an ausstellen.",
                verbose_name="Umsatzsteuer und Erlöse nach dem Rechnungsdatum",
            ),
        ),
        migrations.AddField(
            model_name="exportedperiod",
            name="chart",
            field=models.CharField(
                choices=[("03", "SKR03"), ("04", "SKR04")],
                default="03",
                max_length=2,
                verbose_name="Kontenrahmen",
            ),
        ),
        migrations.AddField(
            model_name="exportedperiod",
            name="digits",
            field=models.PositiveSmallIntegerField(default=4, verbose_name="Länge der Sachkonten"),
        ),
        migrations.AddField(
            model_name="historicalbooksettings",
            name="taxes_by_invoice_date",
            field=models.BooleanField(
                default=False,
                help_text="Sonst zählt der Monat, in dem der abgerechnete Zeitraum endet. Gilt für Rechnungen, die Sie von jetzt an ausstellen.",
                verbose_name="Umsatzsteuer und Erlöse nach dem Rechnungsdatum",
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="kind",
            field=models.CharField(
                choices=[
                    ("instalment", "Abschlag"),
                    ("closing", "Abschlag abgerechnet"),
                    ("invoice", "Rechnung"),
                    ("fee", "Mahnkosten"),
                    ("interest", "Verzugszinsen"),
                    ("payment", "Zahlung"),
                    ("payout", "Auszahlung"),
                    ("write_off", "Ausbuchung"),
                    ("waiver", "Erlass"),
                    ("carried", "Übertrag"),
                    ("opening", "Saldovortrag"),
                    ("deposit", "Sicherheit"),
                    ("deposit_interest", "Zinsen auf die Sicherheit"),
                ],
                max_length=20,
                verbose_name="Art",
            ),
        ),
        migrations.AlterField(
            model_name="exportedperiod",
            name="created_at",
            field=models.DateTimeField(auto_now_add=True, verbose_name="Exportiert am"),
        ),
        migrations.AlterField(
            model_name="exportedperiod",
            name="end",
            field=models.DateField(verbose_name="Bis"),
        ),
        migrations.AlterField(
            model_name="exportedperiod",
            name="start",
            field=models.DateField(verbose_name="Von"),
        ),
        migrations.AlterField(
            model_name="historicalledgeraccount",
            name="purpose",
            field=models.CharField(
                choices=[
                    ("revenue", "Erlöse"),
                    ("advance", "Erhaltene Anzahlungen"),
                    ("bad_debt", "Forderungsverluste"),
                    ("fee", "Mahnkosten"),
                    ("interest", "Verzugszinsen"),
                    ("bank", "Bank"),
                    ("opening", "Saldenvorträge"),
                    ("deposit", "Erhaltene Sicherheiten"),
                    ("deposit_interest", "Zinsaufwand"),
                    ("clearing", "Verrechnung offener Posten"),
                ],
                max_length=20,
                verbose_name="Zweck",
            ),
        ),
        migrations.AlterField(
            model_name="ledgeraccount",
            name="purpose",
            field=models.CharField(
                choices=[
                    ("revenue", "Erlöse"),
                    ("advance", "Erhaltene Anzahlungen"),
                    ("bad_debt", "Forderungsverluste"),
                    ("fee", "Mahnkosten"),
                    ("interest", "Verzugszinsen"),
                    ("bank", "Bank"),
                    ("opening", "Saldenvorträge"),
                    ("deposit", "Erhaltene Sicherheiten"),
                    ("deposit_interest", "Zinsaufwand"),
                    ("clearing", "Verrechnung offener Posten"),
                ],
                max_length=20,
                verbose_name="Zweck",
            ),
        ),
        migrations.AlterField(
            model_name="openitem",
            name="kind",
            field=models.CharField(
                choices=[
                    ("instalment", "Abschlag"),
                    ("closing", "Abschlag abgerechnet"),
                    ("invoice", "Rechnung"),
                    ("fee", "Mahnkosten"),
                    ("interest", "Verzugszinsen"),
                    ("payment", "Zahlung"),
                    ("payout", "Auszahlung"),
                    ("write_off", "Ausbuchung"),
                    ("waiver", "Erlass"),
                    ("carried", "Übertrag"),
                    ("opening", "Saldovortrag"),
                    ("deposit", "Sicherheit"),
                    ("deposit_interest", "Zinsen auf die Sicherheit"),
                ],
                max_length=20,
                verbose_name="Art",
            ),
        ),
        migrations.CreateModel(
            name="ExportWithdrawal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.db.records.SealField(editable=False, max_length=16)),
                ("reason", models.CharField(max_length=300)),
                ("done_by", models.CharField(blank=True, max_length=150)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "period",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="withdrawal",
                        to="billing.exportedperiod",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="JournalRow",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.db.records.SealField(editable=False, max_length=16)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="journal_rows",
                        to="contracts.contract",
                    ),
                ),
                (
                    "source",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (1, "Invoice"),
                            (2, "Entry"),
                            (3, "Advance"),
                            (4, "Loss"),
                            (5, "Clearing"),
                        ]
                    ),
                ),
                ("day", models.DateField(db_index=True)),
                ("taxed_on", models.DateField()),
                ("amount", heatutility.db.fields.MoneyField()),
                (
                    "purpose",
                    models.CharField(
                        choices=[
                            ("revenue", "Erlöse"),
                            ("advance", "Erhaltene Anzahlungen"),
                            ("bad_debt", "Forderungsverluste"),
                            ("fee", "Mahnkosten"),
                            ("interest", "Verzugszinsen"),
                            ("bank", "Bank"),
                            ("opening", "Saldenvorträge"),
                            ("deposit", "Erhaltene Sicherheiten"),
                            ("deposit_interest", "Zinsaufwand"),
                            ("clearing", "Verrechnung offener Posten"),
                        ],
                        max_length=20,
                    ),
                ),
                ("percent", heatutility.db.fields.NumberField(null=True)),
                ("vat", heatutility.db.fields.MoneyField()),
                ("reference", models.CharField(max_length=60)),
                ("text", models.CharField(max_length=200)),
                ("due", models.DateField(null=True)),
                (
                    "invoice",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="journal_rows",
                        to="billing.invoice",
                    ),
                ),
                (
                    "entry",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="journal_rows",
                        to="billing.entry",
                    ),
                ),
                ("booked_at", models.DateTimeField(auto_now_add=True)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="PaymentRequest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.db.records.SealField(editable=False, max_length=16)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payment_requests",
                        to="contracts.contract",
                    ),
                ),
                (
                    "claim",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payment_requests",
                        to="billing.entry",
                    ),
                ),
                ("debit_on", models.DateField(null=True)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Tie",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.db.records.SealField(editable=False, max_length=16)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ties",
                        to="contracts.contract",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("cancels", "Storniert"),
                            ("lost", "Storniert den Verlust aus"),
                            ("reopens", "Öffnet wieder"),
                            ("replaces", "Ersetzt"),
                            ("costs", "Kosten zu"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "entry",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ties",
                        to="billing.entry",
                    ),
                ),
                (
                    "claim",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="later_ties",
                        to="billing.entry",
                    ),
                ),
                ("amount", heatutility.db.fields.MoneyField()),
                ("working", models.TextField(blank=True)),
            ],
            options={
                "default_permissions": (),
            },
        ),
    ]
