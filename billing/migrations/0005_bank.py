import django.core.validators
import django.db.models.deletion
import django.db.models.manager
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import heatutility.db.fields


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0004_journal_of_existing_books"),
        ("contracts", "0004_refund_accounts_and_notice"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="PayerRule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=160, verbose_name="Name")),
                (
                    "iban",
                    models.CharField(
                        blank=True,
                        help_text="Der Name zählt nur, wo hier oder im Auszug die IBAN fehlt.",
                        max_length=42,
                        validators=[heatutility.db.fields.valid_iban],
                        verbose_name="IBAN",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("stranger", "ist nie ein Kunde"),
                            ("several", "zahlt für mehrere Kunden"),
                        ],
                        max_length=10,
                        verbose_name="Regel",
                    ),
                ),
            ],
            options={
                "verbose_name": "Zahlerregel",
                "verbose_name_plural": "Zahlerregeln",
                "ordering": ("name", "iban"),
            },
        ),
        migrations.CreateModel(
            name="StatementLayout",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "label",
                    models.CharField(max_length=80, unique=True, verbose_name="Bank oder Programm"),
                ),
                ("day", models.CharField(max_length=100, verbose_name="Buchungstag")),
                (
                    "amount",
                    models.CharField(
                        blank=True,
                        help_text="Mit Vorzeichen. Sonst bitte Ausgang und Eingang angeben.",
                        max_length=100,
                        verbose_name="Betrag",
                    ),
                ),
                ("debit", models.CharField(blank=True, max_length=100, verbose_name="Ausgang")),
                ("credit", models.CharField(blank=True, max_length=100, verbose_name="Eingang")),
                ("text", models.CharField(max_length=100, verbose_name="Verwendungszweck")),
                (
                    "name",
                    models.CharField(blank=True, max_length=100, verbose_name="Name des Zahlers"),
                ),
                (
                    "iban",
                    models.CharField(blank=True, max_length=100, verbose_name="IBAN des Zahlers"),
                ),
                (
                    "account",
                    models.CharField(blank=True, max_length=100, verbose_name="Eigenes Konto"),
                ),
            ],
            options={
                "verbose_name": "Auszugsformat",
                "verbose_name_plural": "Auszugsformate",
            },
        ),
        migrations.AlterModelManagers(
            name="bankentry",
            managers=[
                ("with_replaced", django.db.models.manager.Manager()),
            ],
        ),
        migrations.AddField(
            model_name="allocation",
            name="teaches_iban",
            field=models.BooleanField(default=True),
        ),
        migrations.AddField(
            model_name="assignment",
            name="replaced_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="billing.bankentry",
            ),
        ),
        migrations.AddField(
            model_name="bankentry",
            name="kind",
            field=models.TextField(blank=True, default="", verbose_name="Buchungstext"),
        ),
        migrations.AddField(
            model_name="bankentry",
            name="reason",
            field=models.TextField(blank=True, default=""),
        ),
        migrations.AddField(
            model_name="bankentry",
            name="reference",
            field=models.TextField(blank=True, default=""),
        ),
        migrations.AddField(
            model_name="bankentry",
            name="value_day",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="historicalmandate",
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
            model_name="historicalmandate",
            name="known_iban",
            field=models.CharField(blank=True, editable=False, max_length=42),
        ),
        migrations.AddField(
            model_name="historicalmandate",
            name="signed_for",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="contracts.customer",
            ),
        ),
        migrations.AddField(
            model_name="mandate",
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
            model_name="mandate",
            name="known_iban",
            field=models.CharField(blank=True, editable=False, max_length=42),
        ),
        migrations.AddField(
            model_name="mandate",
            name="signed_for",
            field=models.ForeignKey(
                blank=True,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="contracts.customer",
            ),
        ),
        migrations.AddField(
            model_name="sepaorder",
            name="iban",
            field=models.CharField(blank=True, default="", max_length=42),
        ),
        migrations.AddField(
            model_name="sepaorder",
            name="mandate_used_before",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="sepaorder",
            name="reason",
            field=models.CharField(blank=True, default="", max_length=35),
        ),
        migrations.AddField(
            model_name="sepaorder",
            name="returned_on",
            field=models.DateField(null=True),
        ),
        migrations.AlterField(
            model_name="assignment",
            name="state",
            field=models.CharField(
                choices=[
                    ("open", "offen"),
                    ("undone", "wieder offen"),
                    ("booked", "gebucht"),
                    ("foreign", "betrifft keinen Vertrag"),
                    ("short", "weicht von der SEPA-Datei ab"),
                    ("replaced", "durch genauere Angaben ersetzt"),
                ],
                db_index=True,
                default="open",
                max_length=10,
                verbose_name="Stand",
            ),
        ),
        migrations.AlterField(
            model_name="historicalmandate",
            name="ended_on",
            field=models.DateField(
                blank=True,
                help_text="Für einen anderen Zahler beenden Sie das Mandat und legen ein neues an.",
                null=True,
                verbose_name="Gilt bis",
            ),
        ),
        migrations.AlterField(
            model_name="historicalmandate",
            name="iban",
            field=models.CharField(
                db_index=True,
                help_text="Ein neues Konto desselben Zahlers tragen Sie hier ein. Das Mandat gilt weiter.",
                max_length=42,
                validators=[heatutility.db.fields.valid_iban],
                verbose_name="IBAN",
            ),
        ),
        migrations.AlterField(
            model_name="mandate",
            name="ended_on",
            field=models.DateField(
                blank=True,
                help_text="Für einen anderen Zahler beenden Sie das Mandat und legen ein neues an.",
                null=True,
                verbose_name="Gilt bis",
            ),
        ),
        migrations.AlterField(
            model_name="mandate",
            name="iban",
            field=models.CharField(
                db_index=True,
                help_text="Ein neues Konto desselben Zahlers tragen Sie hier ein. Das Mandat gilt weiter.",
                max_length=42,
                validators=[heatutility.db.fields.valid_iban],
                verbose_name="IBAN",
            ),
        ),
        migrations.AlterField(
            model_name="sepaorder",
            name="state",
            field=models.CharField(
                choices=[
                    ("pending", "bei der Bank"),
                    ("done", "ausgeführt"),
                    ("returned", "zurückgekommen"),
                    ("void", "verworfen"),
                    ("rejected", "von der Bank abgelehnt"),
                ],
                default="pending",
                max_length=10,
            ),
        ),
        migrations.CreateModel(
            name="AccountBlock",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("iban", models.CharField(db_index=True, max_length=42, verbose_name="IBAN")),
                ("reason", models.CharField(max_length=35, verbose_name="Rückgabegrund")),
                ("date", models.DateField(verbose_name="Seit")),
                (
                    "lifted_on",
                    models.DateField(blank=True, null=True, verbose_name="Freigegeben am"),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="account_blocks",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "mandate",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="blocks",
                        to="billing.mandate",
                        verbose_name="Mandat",
                    ),
                ),
            ],
            options={
                "verbose_name": "Gesperrte Bankverbindung",
                "verbose_name_plural": "Gesperrte Bankverbindungen",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Announcement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                ("mandate", models.CharField(max_length=35)),
                ("amount", heatutility.db.fields.MoneyField()),
                ("debit_on", models.DateField()),
                ("first_month", models.DateField(null=True)),
                ("returns_before", models.PositiveSmallIntegerField(default=0)),
                (
                    "claim",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="announcements",
                        to="billing.entry",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="announcements",
                        to="contracts.contract",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="BankStatement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField(verbose_name="Von")),
                ("last_day", models.DateField(verbose_name="Bis")),
                ("opening", heatutility.db.fields.MoneyField(verbose_name="Anfangssaldo")),
                ("closing", heatutility.db.fields.MoneyField(verbose_name="Endsaldo")),
                (
                    "gap_explained",
                    models.CharField(blank=True, max_length=400, verbose_name="Lücke geklärt"),
                ),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="statements",
                        to="billing.bankaccount",
                        verbose_name="Konto",
                    ),
                ),
                (
                    "gap_after",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="billing.bankstatement",
                    ),
                ),
            ],
            options={
                "verbose_name": "Kontoauszug",
                "verbose_name_plural": "Kontoauszüge",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="HistoricalAccountBlock",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("iban", models.CharField(db_index=True, max_length=42, verbose_name="IBAN")),
                ("reason", models.CharField(max_length=35, verbose_name="Rückgabegrund")),
                ("date", models.DateField(verbose_name="Seit")),
                (
                    "lifted_on",
                    models.DateField(blank=True, null=True, verbose_name="Freigegeben am"),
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
                (
                    "mandate",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.mandate",
                        verbose_name="Mandat",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Gesperrte Bankverbindung",
                "verbose_name_plural": "historical Gesperrte Bankverbindungen",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalFurtherContract",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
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
                (
                    "mandate",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.mandate",
                        verbose_name="Mandat",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Weiterer Vertrag des Mandats",
                "verbose_name_plural": "historical Weitere Verträge des Mandats",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalPayerRule",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=160, verbose_name="Name")),
                (
                    "iban",
                    models.CharField(
                        blank=True,
                        help_text="Der Name zählt nur, wo hier oder im Auszug die IBAN fehlt.",
                        max_length=42,
                        validators=[heatutility.db.fields.valid_iban],
                        verbose_name="IBAN",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("stranger", "ist nie ein Kunde"),
                            ("several", "zahlt für mehrere Kunden"),
                        ],
                        max_length=10,
                        verbose_name="Regel",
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
                "verbose_name": "historical Zahlerregel",
                "verbose_name_plural": "historical Zahlerregeln",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalStatementLayout",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "label",
                    models.CharField(
                        db_index=True, max_length=80, verbose_name="Bank oder Programm"
                    ),
                ),
                ("day", models.CharField(max_length=100, verbose_name="Buchungstag")),
                (
                    "amount",
                    models.CharField(
                        blank=True,
                        help_text="Mit Vorzeichen. Sonst bitte Ausgang und Eingang angeben.",
                        max_length=100,
                        verbose_name="Betrag",
                    ),
                ),
                ("debit", models.CharField(blank=True, max_length=100, verbose_name="Ausgang")),
                ("credit", models.CharField(blank=True, max_length=100, verbose_name="Eingang")),
                ("text", models.CharField(max_length=100, verbose_name="Verwendungszweck")),
                (
                    "name",
                    models.CharField(blank=True, max_length=100, verbose_name="Name des Zahlers"),
                ),
                (
                    "iban",
                    models.CharField(blank=True, max_length=100, verbose_name="IBAN des Zahlers"),
                ),
                (
                    "account",
                    models.CharField(blank=True, max_length=100, verbose_name="Eigenes Konto"),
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
                "verbose_name": "historical Auszugsformat",
                "verbose_name_plural": "historical Auszugsformate",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="FurtherContract",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="shared_mandates",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "mandate",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="further_contracts",
                        to="billing.mandate",
                        verbose_name="Mandat",
                    ),
                ),
            ],
            options={
                "verbose_name": "Weiterer Vertrag des Mandats",
                "verbose_name_plural": "Weitere Verträge des Mandats",
                "constraints": [
                    models.UniqueConstraint(fields=("mandate", "contract"), name="covered_once")
                ],
            },
        ),
    ]
