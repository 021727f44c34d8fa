import django.core.validators
import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import heatutility.fields
import heatutility.records


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BankEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("date", models.DateField(verbose_name="Datum")),
                ("amount", heatutility.fields.MoneyField(verbose_name="Betrag")),
                ("name", models.TextField(blank=True, verbose_name="Name")),
                ("iban", models.TextField(blank=True, db_index=True, verbose_name="IBAN")),
                ("text", models.TextField(blank=True, verbose_name="Verwendungszweck")),
                ("end_to_end", models.TextField(blank=True)),
                ("mandate", models.TextField(blank=True)),
                ("batch", models.TextField(blank=True)),
                ("is_return", models.BooleanField(default=False)),
                ("original_amount", heatutility.fields.MoneyField(null=True)),
                ("layout", models.CharField(max_length=10)),
                ("whole_amount", heatutility.fields.MoneyField()),
                ("serial", models.PositiveIntegerField()),
                ("part", models.PositiveIntegerField()),
            ],
            options={
                "verbose_name": "Bankumsatz",
                "verbose_name_plural": "Bankumsätze",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="BankAccount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(editable=False, max_length=60, unique=True)),
                ("name", models.CharField(max_length=80, verbose_name="Konto")),
                (
                    "ledger_account",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="Leer: das Sachkonto „Bank“.",
                        null=True,
                        verbose_name="Sachkonto",
                    ),
                ),
            ],
            options={
                "verbose_name": "Bankkonto",
                "verbose_name_plural": "Bankkonten",
            },
        ),
        migrations.CreateModel(
            name="Invoice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("period", "Abrechnung"),
                            ("service", "Leistung"),
                            ("correction", "Korrektur"),
                            ("cancellation", "Storno"),
                        ],
                        max_length=15,
                        verbose_name="Art",
                    ),
                ),
                ("date", models.DateField(verbose_name="Datum")),
                ("start", models.DateField(verbose_name="Von")),
                ("end", models.DateField(verbose_name="Bis")),
                ("kwh", models.BigIntegerField(verbose_name="Verbrauch kWh")),
                ("net", heatutility.fields.MoneyField(verbose_name="Netto")),
                ("vat", heatutility.fields.MoneyField(verbose_name="USt")),
                ("gross", heatutility.fields.MoneyField(verbose_name="Brutto")),
                ("prepaid", heatutility.fields.MoneyField(verbose_name="Abschläge")),
                ("due", models.DateField(null=True, verbose_name="Fällig")),
                (
                    "new_instalment",
                    heatutility.fields.MoneyField(null=True, verbose_name="Neuer Abschlag"),
                ),
                ("provisional", models.BooleanField(verbose_name="Vorläufig")),
                ("number", models.CharField(max_length=20, unique=True, verbose_name="Rechnung")),
                ("frees_prices", models.BooleanField(default=False)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="invoices",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "original",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="amendments",
                        to="billing.invoice",
                        verbose_name="Zu Rechnung",
                    ),
                ),
            ],
            options={
                "verbose_name": "Rechnung",
                "verbose_name_plural": "Rechnungen",
                "permissions": (("issue_invoice", "Kann abrechnen und Rechnungen ausstellen"),),
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="BookSettings",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "chart",
                    models.CharField(
                        choices=[("03", "SKR03"), ("04", "SKR04")],
                        default="03",
                        max_length=2,
                        verbose_name="Kontenrahmen",
                    ),
                ),
                (
                    "digits",
                    models.PositiveSmallIntegerField(
                        default=4,
                        help_text="Debitoren haben eine Stelle mehr. Vier Stellen reichen für 60.000 Kunden.",
                        validators=[
                            django.core.validators.MinValueValidator(4),
                            django.core.validators.MaxValueValidator(8),
                        ],
                        verbose_name="Länge der Sachkonten",
                    ),
                ),
                (
                    "year_starts_in",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (1, "Januar"),
                            (2, "Februar"),
                            (3, "März"),
                            (4, "April"),
                            (5, "Mai"),
                            (6, "Juni"),
                            (7, "Juli"),
                            (8, "August"),
                            (9, "September"),
                            (10, "Oktober"),
                            (11, "November"),
                            (12, "Dezember"),
                        ],
                        default=1,
                        verbose_name="Wirtschaftsjahr ab",
                    ),
                ),
            ],
            options={
                "verbose_name": "Einstellungen für DATEV",
                "verbose_name_plural": "Einstellungen für DATEV",
            },
        ),
        migrations.CreateModel(
            name="Co2Price",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "year",
                    models.PositiveSmallIntegerField(
                        unique=True,
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Jahr",
                    ),
                ),
                (
                    "euros",
                    heatutility.fields.NumberField(
                        help_text="Ab 2027 gibt das Umweltbundesamt den Wert bekannt.",
                        validators=[heatutility.fields.positive],
                        verbose_name="EUR je Tonne",
                    ),
                ),
            ],
            options={
                "verbose_name": "Gesetzlicher CO2-Preis",
                "verbose_name_plural": "Gesetzliche CO2-Preise",
                "ordering": ("-year",),
            },
        ),
        migrations.CreateModel(
            name="Derivation",
            fields=[
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("digest", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("content", models.TextField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Document",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("kind", models.CharField(max_length=30)),
                ("title", models.CharField(max_length=200, verbose_name="Betreff")),
                ("date", models.DateField(verbose_name="Datum")),
                ("content", models.TextField()),
                ("once_key", models.CharField(max_length=100, null=True, unique=True)),
                (
                    "issued_by",
                    models.CharField(blank=True, max_length=150, verbose_name="Ausgestellt von"),
                ),
                (
                    "issued_at",
                    models.DateTimeField(auto_now_add=True, verbose_name="Ausgestellt am"),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="documents",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Dokument",
                "verbose_name_plural": "Dokumente",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Entry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("instalment", "Abschlag"),
                            ("closing", "Abschlag abgerechnet"),
                            ("invoice", "Rechnung"),
                            ("fee", "Mahnkosten"),
                            ("interest", "Verzugszinsen"),
                            ("payment", "Zahlung"),
                            ("payout", "Auszahlung"),
                            ("write_off", "Ausbuchung"),
                            ("opening", "Saldovortrag"),
                            ("deposit", "Sicherheit"),
                            ("deposit_interest", "Zinsen auf die Sicherheit"),
                        ],
                        max_length=20,
                        verbose_name="Art",
                    ),
                ),
                ("date", models.DateField(verbose_name="Datum")),
                ("due", models.DateField(null=True, verbose_name="Fällig")),
                ("amount", heatutility.fields.MoneyField(verbose_name="Betrag")),
                ("text", models.CharField(blank=True, max_length=300, verbose_name="Text")),
                ("month", models.DateField(null=True)),
                ("once_key", models.CharField(max_length=100, null=True, unique=True)),
                (
                    "booked_by",
                    models.CharField(blank=True, max_length=150, verbose_name="Gebucht von"),
                ),
                ("booked_at", models.DateTimeField(auto_now_add=True, verbose_name="Gebucht am")),
            ],
            options={
                "verbose_name": "Buchung",
                "verbose_name_plural": "Buchungen",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="ExportedPeriod",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("start", models.DateField(unique=True)),
                ("end", models.DateField()),
                ("marks", models.TextField()),
                ("created_at", models.DateTimeField(auto_now_add=True)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Logo",
            fields=[
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("digest", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("png", models.BinaryField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="PrintFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("letters", models.PositiveIntegerField(verbose_name="Briefe")),
                ("sheets", models.PositiveIntegerField(verbose_name="Blatt")),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="Erstellt")),
                ("fetched_at", models.DateTimeField(null=True, verbose_name="Heruntergeladen")),
            ],
            options={
                "verbose_name": "Druckdatei",
                "verbose_name_plural": "Druckdateien",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="SepaFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                (
                    "kind",
                    models.CharField(
                        choices=[("debit", "Lastschriften"), ("refund", "Erstattungen")],
                        max_length=10,
                        verbose_name="Art",
                    ),
                ),
                ("date", models.DateField(verbose_name="Ausführung am")),
                ("count", models.PositiveIntegerField(verbose_name="Posten")),
                ("total", heatutility.fields.MoneyField(verbose_name="Summe")),
                ("batch", models.CharField(max_length=35)),
                ("xml", models.TextField()),
                (
                    "created_by",
                    models.CharField(blank=True, max_length=150, verbose_name="Erstellt von"),
                ),
            ],
            options={
                "verbose_name": "SEPA-Datei",
                "verbose_name_plural": "SEPA-Dateien",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="Anonymisation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("date", models.DateField()),
                ("done_by", models.CharField(max_length=150)),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="anonymisations",
                        to="contracts.customer",
                    ),
                ),
            ],
            options={
                "permissions": (("anonymise_customer", "Kann Kunden anonymisieren"),),
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Assignment",
            fields=[
                (
                    "bank_entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="assignment",
                        serialize=False,
                        to="billing.bankentry",
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "offen"),
                            ("undone", "wieder offen"),
                            ("booked", "gebucht"),
                            ("foreign", "betrifft keinen Vertrag"),
                        ],
                        db_index=True,
                        default="open",
                        max_length=10,
                        verbose_name="Stand",
                    ),
                ),
                ("reason", models.CharField(blank=True, max_length=200, verbose_name="Erkannt an")),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="bankentry",
            name="account",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="entries",
                to="billing.bankaccount",
                verbose_name="Konto",
            ),
        ),
        migrations.CreateModel(
            name="BilledPeriod",
            fields=[
                (
                    "invoice",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="billed_period",
                        serialize=False,
                        to="billing.invoice",
                    ),
                ),
                ("start", models.DateField()),
                ("end", models.DateField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="DocumentFile",
            fields=[
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                (
                    "document",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="file",
                        serialize=False,
                        to="billing.document",
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("sha256", models.CharField(max_length=64)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="invoice",
            name="document",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="invoice",
                to="billing.document",
            ),
        ),
        migrations.CreateModel(
            name="OpenItem",
            fields=[
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="open_item",
                        serialize=False,
                        to="billing.entry",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("instalment", "Abschlag"),
                            ("closing", "Abschlag abgerechnet"),
                            ("invoice", "Rechnung"),
                            ("fee", "Mahnkosten"),
                            ("interest", "Verzugszinsen"),
                            ("payment", "Zahlung"),
                            ("payout", "Auszahlung"),
                            ("write_off", "Ausbuchung"),
                            ("opening", "Saldovortrag"),
                            ("deposit", "Sicherheit"),
                            ("deposit_interest", "Zinsen auf die Sicherheit"),
                        ],
                        max_length=20,
                        verbose_name="Art",
                    ),
                ),
                ("due", models.DateField(verbose_name="Fällig")),
                ("amount", heatutility.fields.MoneyField(verbose_name="Offen")),
            ],
            options={
                "verbose_name": "Offener Posten",
                "verbose_name_plural": "Offene Posten",
                "default_permissions": ("view",),
            },
        ),
        migrations.AddField(
            model_name="entry",
            name="bank_entry",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="entries",
                to="billing.bankentry",
            ),
        ),
        migrations.AddField(
            model_name="entry",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="entries",
                to="contracts.contract",
                verbose_name="Vertrag",
            ),
        ),
        migrations.AddField(
            model_name="entry",
            name="invoice",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="entries",
                to="billing.invoice",
            ),
        ),
        migrations.AddField(
            model_name="entry",
            name="reverses",
            field=models.OneToOneField(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="reversal",
                to="billing.entry",
            ),
        ),
        migrations.CreateModel(
            name="ExportedRows",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("content", models.TextField()),
                (
                    "period",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="chunks",
                        to="billing.exportedperiod",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="HistoricalBankAccount",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(db_index=True, editable=False, max_length=60)),
                ("name", models.CharField(max_length=80, verbose_name="Konto")),
                (
                    "ledger_account",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="Leer: das Sachkonto „Bank“.",
                        null=True,
                        verbose_name="Sachkonto",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Bankkonto",
                "verbose_name_plural": "historical Bankkonten",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalBookSettings",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "chart",
                    models.CharField(
                        choices=[("03", "SKR03"), ("04", "SKR04")],
                        default="03",
                        max_length=2,
                        verbose_name="Kontenrahmen",
                    ),
                ),
                (
                    "digits",
                    models.PositiveSmallIntegerField(
                        default=4,
                        help_text="Debitoren haben eine Stelle mehr. Vier Stellen reichen für 60.000 Kunden.",
                        validators=[
                            django.core.validators.MinValueValidator(4),
                            django.core.validators.MaxValueValidator(8),
                        ],
                        verbose_name="Länge der Sachkonten",
                    ),
                ),
                (
                    "year_starts_in",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (1, "Januar"),
                            (2, "Februar"),
                            (3, "März"),
                            (4, "April"),
                            (5, "Mai"),
                            (6, "Juni"),
                            (7, "Juli"),
                            (8, "August"),
                            (9, "September"),
                            (10, "Oktober"),
                            (11, "November"),
                            (12, "Dezember"),
                        ],
                        default=1,
                        verbose_name="Wirtschaftsjahr ab",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Einstellungen für DATEV",
                "verbose_name_plural": "historical Einstellungen für DATEV",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalCo2Price",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "year",
                    models.PositiveSmallIntegerField(
                        db_index=True,
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Jahr",
                    ),
                ),
                (
                    "euros",
                    heatutility.fields.NumberField(
                        help_text="Ab 2027 gibt das Umweltbundesamt den Wert bekannt.",
                        validators=[heatutility.fields.positive],
                        verbose_name="EUR je Tonne",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Gesetzlicher CO2-Preis",
                "verbose_name_plural": "historical Gesetzliche CO2-Preise",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalInterimRequest",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="Zwischenabrechnung zum")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Gewünschte Zwischenabrechnung",
                "verbose_name_plural": "historical Gewünschte Zwischenabrechnungen",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalLedgerAccount",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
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
                        ],
                        max_length=20,
                        verbose_name="Zweck",
                    ),
                ),
                (
                    "percent",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Mit Satz muss es ein Automatikkonto sein.",
                        null=True,
                        validators=[heatutility.fields.percentage],
                        verbose_name="USt %",
                    ),
                ),
                ("skr03", models.PositiveIntegerField(blank=True, null=True, verbose_name="SKR03")),
                ("skr04", models.PositiveIntegerField(blank=True, null=True, verbose_name="SKR04")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Sachkonto",
                "verbose_name_plural": "historical Sachkonten",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalMandate",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "reference",
                    models.CharField(db_index=True, max_length=35, verbose_name="Mandatsreferenz"),
                ),
                (
                    "holder",
                    models.CharField(
                        blank=True,
                        help_text="Leer: der Kunde.",
                        max_length=160,
                        verbose_name="Kontoinhaber",
                    ),
                ),
                (
                    "iban",
                    models.CharField(
                        db_index=True,
                        max_length=42,
                        validators=[heatutility.fields.valid_iban],
                        verbose_name="IBAN",
                    ),
                ),
                (
                    "signed_on",
                    models.DateField(
                        validators=[heatutility.fields.not_far_ahead],
                        verbose_name="Unterschrieben am",
                    ),
                ),
                (
                    "ended_on",
                    models.DateField(
                        blank=True,
                        help_text="Für ein neues Konto beenden Sie das Mandat und legen ein neues an.",
                        null=True,
                        verbose_name="Gilt bis",
                    ),
                ),
                (
                    "last_used",
                    models.DateField(
                        blank=True,
                        help_text="Nach 36 Monaten ohne Einzug verfällt das Mandat.",
                        null=True,
                        verbose_name="Letzter Einzug",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical SEPA-Mandat",
                "verbose_name_plural": "historical SEPA-Mandate",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalService",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=80, verbose_name="Leistung")),
                ("day", models.DateField(verbose_name="Datum")),
                (
                    "time",
                    models.TimeField(
                        blank=True,
                        help_text="Nötig, wo der Preis von der Geschäftszeit abhängt.",
                        null=True,
                        verbose_name="Uhrzeit",
                    ),
                ),
                (
                    "cost",
                    heatutility.fields.MoneyField(
                        blank=True,
                        help_text="Nur wo nach Aufwand berechnet wird.",
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Aufwand netto",
                    ),
                ),
                (
                    "since",
                    models.DateField(
                        blank=True,
                        help_text="Nur für eine Vertragsstrafe. Leer: ein Jahr.",
                        null=True,
                        verbose_name="Unbefugte Entnahme seit",
                    ),
                ),
                (
                    "reduced_to",
                    heatutility.fields.MoneyField(
                        blank=True,
                        help_text="0 erlässt das Entgelt.",
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Ermäßigt auf netto",
                    ),
                ),
                (
                    "reduction_reason",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="Grund der Ermäßigung"
                    ),
                ),
                (
                    "remark",
                    models.CharField(
                        blank=True, max_length=300, verbose_name="Bemerkung auf der Rechnung"
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Leistung",
                "verbose_name_plural": "historical Leistungen",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Hold",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField(verbose_name="Von")),
                ("end", models.DateField(verbose_name="Bis")),
                ("deadline", models.DateField(null=True, verbose_name="Abzurechnen bis")),
                ("reasons", models.TextField(verbose_name="Was fehlt")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="holds",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Zurückgestellter Vertrag",
                "verbose_name_plural": "Zurückgestellte Verträge",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="InstalmentPlan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("first_month", models.DateField()),
                ("amount", heatutility.fields.MoneyField()),
                ("date", models.DateField()),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="plans",
                        to="contracts.contract",
                    ),
                ),
            ],
            options={
                "verbose_name": "Abschlagsplan",
                "verbose_name_plural": "Abschlagspläne",
                "default_permissions": ("add",),
            },
        ),
        migrations.CreateModel(
            name="InterimRequest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="Zwischenabrechnung zum")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="interim_requests",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Gewünschte Zwischenabrechnung",
                "verbose_name_plural": "Gewünschte Zwischenabrechnungen",
            },
        ),
        migrations.CreateModel(
            name="LedgerAccount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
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
                        ],
                        max_length=20,
                        verbose_name="Zweck",
                    ),
                ),
                (
                    "percent",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Mit Satz muss es ein Automatikkonto sein.",
                        null=True,
                        validators=[heatutility.fields.percentage],
                        verbose_name="USt %",
                    ),
                ),
                ("skr03", models.PositiveIntegerField(blank=True, null=True, verbose_name="SKR03")),
                ("skr04", models.PositiveIntegerField(blank=True, null=True, verbose_name="SKR04")),
            ],
            options={
                "verbose_name": "Sachkonto",
                "verbose_name_plural": "Sachkonten",
                "ordering": ("purpose", "pk"),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("purpose", "percent"), name="one_ledger_account"
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("percent__isnull", True)),
                        fields=("purpose",),
                        name="one_undated_ledger_account",
                        violation_error_message="Diesen Eintrag gibt es schon.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Letterhead",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "footer",
                    models.CharField(
                        blank=True,
                        help_text="Etwa Vorstand, Registergericht und Registernummer.",
                        max_length=250,
                        verbose_name="Zusatz in der Fußzeile",
                    ),
                ),
                (
                    "greeting",
                    models.CharField(default="Guten Tag", max_length=60, verbose_name="Anrede"),
                ),
                (
                    "closing",
                    models.CharField(
                        default="Mit freundlichen Grüßen", max_length=100, verbose_name="Grußformel"
                    ),
                ),
                (
                    "invoice_note",
                    models.TextField(
                        blank=True, max_length=600, verbose_name="Mitteilung auf jeder Abrechnung"
                    ),
                ),
                (
                    "advice",
                    models.TextField(
                        blank=True,
                        default="Unabhängigen Rat zum Energiesparen, Vergleichswerte und Daten zu Geräten erhalten Sie bei der Verbraucherzentrale (www.verbraucherzentrale-energieberatung.de) und der Deutschen Energie-Agentur (www.dena.de).",
                        max_length=1000,
                        verbose_name="Beratungsstellen",
                    ),
                ),
                (
                    "disputes",
                    models.TextField(
                        blank=True,
                        help_text="Wohin sich Kunden wenden, und ob Sie an einer Verbraucherschlichtung teilnehmen (§ 5 FFVAV).",
                        max_length=1000,
                        verbose_name="Beschwerden und Schlichtung",
                    ),
                ),
                (
                    "mail_text",
                    models.TextField(
                        default="anbei erhalten Sie ein Schreiben zu Ihrer Wärmeversorgung.",
                        max_length=1000,
                        verbose_name="Text der E-Mail",
                    ),
                ),
                (
                    "logo",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="billing.logo",
                    ),
                ),
            ],
            options={
                "verbose_name": "Briefkopf und Texte",
                "verbose_name_plural": "Briefkopf und Texte",
            },
        ),
        migrations.CreateModel(
            name="HistoricalLetterhead",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "footer",
                    models.CharField(
                        blank=True,
                        help_text="Etwa Vorstand, Registergericht und Registernummer.",
                        max_length=250,
                        verbose_name="Zusatz in der Fußzeile",
                    ),
                ),
                (
                    "greeting",
                    models.CharField(default="Guten Tag", max_length=60, verbose_name="Anrede"),
                ),
                (
                    "closing",
                    models.CharField(
                        default="Mit freundlichen Grüßen", max_length=100, verbose_name="Grußformel"
                    ),
                ),
                (
                    "invoice_note",
                    models.TextField(
                        blank=True, max_length=600, verbose_name="Mitteilung auf jeder Abrechnung"
                    ),
                ),
                (
                    "advice",
                    models.TextField(
                        blank=True,
                        default="Unabhängigen Rat zum Energiesparen, Vergleichswerte und Daten zu Geräten erhalten Sie bei der Verbraucherzentrale (www.verbraucherzentrale-energieberatung.de) und der Deutschen Energie-Agentur (www.dena.de).",
                        max_length=1000,
                        verbose_name="Beratungsstellen",
                    ),
                ),
                (
                    "disputes",
                    models.TextField(
                        blank=True,
                        help_text="Wohin sich Kunden wenden, und ob Sie an einer Verbraucherschlichtung teilnehmen (§ 5 FFVAV).",
                        max_length=1000,
                        verbose_name="Beschwerden und Schlichtung",
                    ),
                ),
                (
                    "mail_text",
                    models.TextField(
                        default="anbei erhalten Sie ein Schreiben zu Ihrer Wärmeversorgung.",
                        max_length=1000,
                        verbose_name="Text der E-Mail",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "logo",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.logo",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Briefkopf und Texte",
                "verbose_name_plural": "historical Briefkopf und Texte",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Mandate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "reference",
                    models.CharField(max_length=35, unique=True, verbose_name="Mandatsreferenz"),
                ),
                (
                    "holder",
                    models.CharField(
                        blank=True,
                        help_text="Leer: der Kunde.",
                        max_length=160,
                        verbose_name="Kontoinhaber",
                    ),
                ),
                (
                    "iban",
                    models.CharField(
                        db_index=True,
                        max_length=42,
                        validators=[heatutility.fields.valid_iban],
                        verbose_name="IBAN",
                    ),
                ),
                (
                    "signed_on",
                    models.DateField(
                        validators=[heatutility.fields.not_far_ahead],
                        verbose_name="Unterschrieben am",
                    ),
                ),
                (
                    "ended_on",
                    models.DateField(
                        blank=True,
                        help_text="Für ein neues Konto beenden Sie das Mandat und legen ein neues an.",
                        null=True,
                        verbose_name="Gilt bis",
                    ),
                ),
                (
                    "last_used",
                    models.DateField(
                        blank=True,
                        help_text="Nach 36 Monaten ohne Einzug verfällt das Mandat.",
                        null=True,
                        verbose_name="Letzter Einzug",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="mandates",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "SEPA-Mandat",
                "verbose_name_plural": "SEPA-Mandate",
                "ordering": ("reference",),
            },
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("to_print", "wartet auf den Druck"),
                            ("printed", "in einer Druckdatei"),
                            ("to_mail", "wartet auf den Versand"),
                            ("sending", "Versand begonnen, Ausgang unklar"),
                            ("mailed", "per E-Mail versandt"),
                            ("filed", "als E-Mail im Datenordner abgelegt"),
                            ("failed", "E-Mail fehlgeschlagen"),
                            ("replaced", "durch neuen Versand ersetzt"),
                        ],
                        db_index=True,
                        max_length=10,
                        verbose_name="Stand",
                    ),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="E-Mail")),
                ("postcode", models.CharField(blank=True, max_length=10)),
                ("problem", models.CharField(blank=True, max_length=300, verbose_name="Fehler")),
                ("changed_at", models.DateTimeField(auto_now=True, verbose_name="Seit")),
                (
                    "document",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="billing.document",
                        verbose_name="Dokument",
                    ),
                ),
                (
                    "print_file",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="billing.printfile",
                    ),
                ),
            ],
            options={
                "verbose_name": "Versand",
                "verbose_name_plural": "Versand",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="SepaOrder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("amount", heatutility.fields.MoneyField()),
                ("end_to_end", models.CharField(max_length=35, unique=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("pending", "bei der Bank"),
                            ("done", "ausgeführt"),
                            ("returned", "zurückgekommen"),
                            ("void", "verworfen"),
                        ],
                        default="pending",
                        max_length=10,
                    ),
                ),
                (
                    "claim",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="debits",
                        to="billing.entry",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="sepa_orders",
                        to="contracts.contract",
                    ),
                ),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="billing.sepafile",
                    ),
                ),
                (
                    "mandate",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="billing.mandate",
                    ),
                ),
                (
                    "payment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.entry",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Service",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=80, verbose_name="Leistung")),
                ("day", models.DateField(verbose_name="Datum")),
                (
                    "time",
                    models.TimeField(
                        blank=True,
                        help_text="Nötig, wo der Preis von der Geschäftszeit abhängt.",
                        null=True,
                        verbose_name="Uhrzeit",
                    ),
                ),
                (
                    "cost",
                    heatutility.fields.MoneyField(
                        blank=True,
                        help_text="Nur wo nach Aufwand berechnet wird.",
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Aufwand netto",
                    ),
                ),
                (
                    "since",
                    models.DateField(
                        blank=True,
                        help_text="Nur für eine Vertragsstrafe. Leer: ein Jahr.",
                        null=True,
                        verbose_name="Unbefugte Entnahme seit",
                    ),
                ),
                (
                    "reduced_to",
                    heatutility.fields.MoneyField(
                        blank=True,
                        help_text="0 erlässt das Entgelt.",
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Ermäßigt auf netto",
                    ),
                ),
                (
                    "reduction_reason",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="Grund der Ermäßigung"
                    ),
                ),
                (
                    "remark",
                    models.CharField(
                        blank=True, max_length=300, verbose_name="Bemerkung auf der Rechnung"
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="services",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Leistung",
                "verbose_name_plural": "Leistungen",
            },
        ),
        migrations.AddField(
            model_name="invoice",
            name="service",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="invoices",
                to="billing.service",
            ),
        ),
        migrations.CreateModel(
            name="Draft",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("period", "Abrechnung"),
                            ("service", "Leistung"),
                            ("correction", "Korrektur"),
                            ("cancellation", "Storno"),
                        ],
                        max_length=15,
                        verbose_name="Art",
                    ),
                ),
                ("date", models.DateField(verbose_name="Datum")),
                ("start", models.DateField(verbose_name="Von")),
                ("end", models.DateField(verbose_name="Bis")),
                ("kwh", models.BigIntegerField(verbose_name="Verbrauch kWh")),
                ("net", heatutility.fields.MoneyField(verbose_name="Netto")),
                ("vat", heatutility.fields.MoneyField(verbose_name="USt")),
                ("gross", heatutility.fields.MoneyField(verbose_name="Brutto")),
                ("prepaid", heatutility.fields.MoneyField(verbose_name="Abschläge")),
                ("due", models.DateField(null=True, verbose_name="Fällig")),
                (
                    "new_instalment",
                    heatutility.fields.MoneyField(null=True, verbose_name="Neuer Abschlag"),
                ),
                ("provisional", models.BooleanField(verbose_name="Vorläufig")),
                ("key", models.CharField(max_length=100, unique=True)),
                ("content", models.TextField()),
                ("digest", models.CharField(max_length=64)),
                ("warnings", models.TextField(blank=True, verbose_name="Hinweise")),
                ("deadline", models.DateField(null=True, verbose_name="Abzurechnen bis")),
                ("approved", models.BooleanField(default=False, verbose_name="Freigegeben")),
                ("requested_reason", models.CharField(blank=True, max_length=300)),
                ("frees_prices", models.BooleanField(default=False)),
                ("replaces_cancelled", models.BooleanField(default=False)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="drafts",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "original",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.invoice",
                    ),
                ),
                (
                    "service",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="billing.service",
                    ),
                ),
            ],
            options={
                "verbose_name": "Entwurf",
                "verbose_name_plural": "Entwürfe",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Allocation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "bank_entry",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="allocations",
                        to="billing.bankentry",
                    ),
                ),
                (
                    "entry",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="allocations",
                        to="billing.entry",
                    ),
                ),
                (
                    "order",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.sepaorder",
                    ),
                ),
                (
                    "service",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="billing.service",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Settlement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("date", models.DateField()),
                ("amount", heatutility.fields.MoneyField()),
                ("vat_percent", heatutility.fields.NumberField(null=True)),
                ("taxed_on", models.DateField(null=True)),
                (
                    "claim",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="claim_settlements",
                        to="billing.entry",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="settlements",
                        to="contracts.contract",
                    ),
                ),
                (
                    "credit",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="credit_settlements",
                        to="billing.entry",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddConstraint(
            model_name="bankentry",
            constraint=models.UniqueConstraint(
                fields=("account", "date", "whole_amount", "serial", "part"), name="imported_once"
            ),
        ),
        migrations.AddField(
            model_name="billedperiod",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="billed_periods",
                to="contracts.contract",
            ),
        ),
        migrations.AddField(
            model_name="billedperiod",
            name="tariff",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="billed_periods",
                to="contracts.tariff",
            ),
        ),
        migrations.AddField(
            model_name="openitem",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="open_items",
                to="contracts.contract",
                verbose_name="Vertrag",
            ),
        ),
        migrations.AddConstraint(
            model_name="entry",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount", 0), _negated=True), name="entry_has_amount"
            ),
        ),
        migrations.AddConstraint(
            model_name="interimrequest",
            constraint=models.UniqueConstraint(
                fields=("contract", "day"), name="one_interim_request"
            ),
        ),
        migrations.AddConstraint(
            model_name="sepaorder",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "pending")), fields=("claim",), name="collected_once"
            ),
        ),
        migrations.AddIndex(
            model_name="invoice",
            index=models.Index(fields=["date"], name="billing_inv_date_9e0933_idx"),
        ),
        migrations.AddIndex(
            model_name="invoice",
            index=models.Index(fields=["end", "kwh", "net"], name="billing_inv_end_0911c7_idx"),
        ),
        migrations.AddConstraint(
            model_name="invoice",
            constraint=models.UniqueConstraint(
                condition=models.Q(("kind", "cancellation")),
                fields=("original",),
                name="cancelled_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="billedperiod",
            constraint=models.UniqueConstraint(fields=("contract", "start"), name="billed_once"),
        ),
        migrations.AddIndex(
            model_name="openitem",
            index=models.Index(
                fields=["due", "entry", "amount"], name="billing_ope_due_b4abb6_idx"
            ),
        ),
    ]
