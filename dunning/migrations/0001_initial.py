from decimal import Decimal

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
        ("billing", "0001_initial"),
        ("contracts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BaseRate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "valid_from",
                    models.DateField(
                        help_text="1. Januar oder 1. Juli.", unique=True, verbose_name="Gültig ab"
                    ),
                ),
                (
                    "percent",
                    heatutility.fields.NumberField(
                        help_text="Die Deutsche Bundesbank gibt ihn bekannt.",
                        verbose_name="Basiszinssatz %",
                    ),
                ),
            ],
            options={
                "verbose_name": "Basiszinssatz",
                "verbose_name_plural": "Basiszinssätze",
                "ordering": ("-valid_from",),
            },
        ),
        migrations.CreateModel(
            name="DunningSettings",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "lump_sum",
                    models.BooleanField(
                        default=False,
                        help_text="Je Forderung einmal; Mahngebühren werden angerechnet (§ 288 Abs. 5 BGB).",
                        verbose_name="40 € Verzugspauschale von Unternehmern",
                    ),
                ),
                (
                    "minimum",
                    heatutility.fields.MoneyField(
                        default=Decimal("0.00"),
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Nicht mahnen unter",
                    ),
                ),
                (
                    "days_to_pay",
                    models.PositiveSmallIntegerField(
                        default=10,
                        validators=[django.core.validators.MaxValueValidator(60)],
                        verbose_name="Zahlungsfrist im Brief in Tagen",
                    ),
                ),
            ],
            options={
                "verbose_name": "Einstellungen zum Mahnen",
                "verbose_name_plural": "Einstellungen zum Mahnen",
            },
        ),
        migrations.CreateModel(
            name="Level",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.PositiveSmallIntegerField(
                        help_text="Die Gebühr steht im Tarif, als Entgelt „Mahnstufe 2“ und so weiter.",
                        unique=True,
                        validators=[django.core.validators.MinValueValidator(1)],
                        verbose_name="Stufe",
                    ),
                ),
                ("name", models.CharField(max_length=80, verbose_name="Betreff")),
                (
                    "wait_days",
                    models.PositiveSmallIntegerField(
                        help_text="Nach der Fälligkeit oder nach dem vorigen Brief.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Wartezeit in Tagen",
                    ),
                ),
                (
                    "needs_default",
                    models.BooleanField(default=True, verbose_name="Erst im Verzug, mit Zinsen"),
                ),
                (
                    "threatens",
                    models.BooleanField(default=False, verbose_name="Droht die Sperre an"),
                ),
                ("text", models.TextField(verbose_name="Einleitung")),
            ],
            options={
                "verbose_name": "Mahnstufe",
                "verbose_name_plural": "Mahnstufen",
                "ordering": ("number",),
            },
        ),
        migrations.CreateModel(
            name="Deposit",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "released_on",
                    models.DateField(blank=True, null=True, verbose_name="Aufgelöst am"),
                ),
                (
                    "claim",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deposit",
                        to="billing.entry",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deposits",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Sicherheit",
                "verbose_name_plural": "Sicherheiten",
            },
        ),
        migrations.CreateModel(
            name="HistoricalBaseRate",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "valid_from",
                    models.DateField(
                        db_index=True, help_text="1. Januar oder 1. Juli.", verbose_name="Gültig ab"
                    ),
                ),
                (
                    "percent",
                    heatutility.fields.NumberField(
                        help_text="Die Deutsche Bundesbank gibt ihn bekannt.",
                        verbose_name="Basiszinssatz %",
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
                "verbose_name": "historical Basiszinssatz",
                "verbose_name_plural": "historical Basiszinssätze",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalDeposit",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "released_on",
                    models.DateField(blank=True, null=True, verbose_name="Aufgelöst am"),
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
                    "claim",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.entry",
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
                "verbose_name": "historical Sicherheit",
                "verbose_name_plural": "historical Sicherheiten",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalDunningSettings",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "lump_sum",
                    models.BooleanField(
                        default=False,
                        help_text="Je Forderung einmal; Mahngebühren werden angerechnet (§ 288 Abs. 5 BGB).",
                        verbose_name="40 € Verzugspauschale von Unternehmern",
                    ),
                ),
                (
                    "minimum",
                    heatutility.fields.MoneyField(
                        default=Decimal("0.00"),
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Nicht mahnen unter",
                    ),
                ),
                (
                    "days_to_pay",
                    models.PositiveSmallIntegerField(
                        default=10,
                        validators=[django.core.validators.MaxValueValidator(60)],
                        verbose_name="Zahlungsfrist im Brief in Tagen",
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
                "verbose_name": "historical Einstellungen zum Mahnen",
                "verbose_name_plural": "historical Einstellungen zum Mahnen",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalLevel",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.PositiveSmallIntegerField(
                        db_index=True,
                        help_text="Die Gebühr steht im Tarif, als Entgelt „Mahnstufe 2“ und so weiter.",
                        validators=[django.core.validators.MinValueValidator(1)],
                        verbose_name="Stufe",
                    ),
                ),
                ("name", models.CharField(max_length=80, verbose_name="Betreff")),
                (
                    "wait_days",
                    models.PositiveSmallIntegerField(
                        help_text="Nach der Fälligkeit oder nach dem vorigen Brief.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Wartezeit in Tagen",
                    ),
                ),
                (
                    "needs_default",
                    models.BooleanField(default=True, verbose_name="Erst im Verzug, mit Zinsen"),
                ),
                (
                    "threatens",
                    models.BooleanField(default=False, verbose_name="Droht die Sperre an"),
                ),
                ("text", models.TextField(verbose_name="Einleitung")),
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
                "verbose_name": "historical Mahnstufe",
                "verbose_name_plural": "historical Mahnstufen",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalPaymentPlan",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "total",
                    heatutility.fields.MoneyField(
                        validators=[heatutility.fields.positive], verbose_name="Rückstand"
                    ),
                ),
                (
                    "rate",
                    heatutility.fields.MoneyField(
                        validators=[heatutility.fields.positive], verbose_name="Monatliche Rate"
                    ),
                ),
                ("first_due", models.DateField(verbose_name="Erste Rate am")),
                ("ended_on", models.DateField(blank=True, null=True, verbose_name="Aufgehoben am")),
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
                "verbose_name": "historical Ratenplan",
                "verbose_name_plural": "historical Ratenpläne",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalStop",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("disputed", "bestritten"),
                            ("deferred", "gestundet"),
                            ("collector", "beim Inkasso"),
                        ],
                        max_length=10,
                        verbose_name="Art",
                    ),
                ),
                (
                    "until",
                    models.DateField(
                        blank=True,
                        help_text="Leer: bis Sie den Eintrag löschen.",
                        null=True,
                        verbose_name="Bis",
                    ),
                ),
                ("reason", models.CharField(max_length=300, verbose_name="Grund")),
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
                    "entry",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.entry",
                        verbose_name="Forderung",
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
                "verbose_name": "historical Mahnstopp",
                "verbose_name_plural": "historical Mahnstopps",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("date", models.DateField(verbose_name="Datum")),
                ("level", models.PositiveSmallIntegerField(verbose_name="Stufe")),
                (
                    "principal",
                    heatutility.fields.MoneyField(
                        default=Decimal("0.00"), verbose_name="Hauptforderung"
                    ),
                ),
                (
                    "fee",
                    heatutility.fields.MoneyField(default=Decimal("0.00"), verbose_name="Gebühr"),
                ),
                (
                    "interest",
                    heatutility.fields.MoneyField(default=Decimal("0.00"), verbose_name="Zinsen"),
                ),
                ("level_fee", heatutility.fields.MoneyField(default=Decimal("0.00"))),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "document",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notice",
                        to="billing.document",
                    ),
                ),
            ],
            options={
                "verbose_name": "Mahnung",
                "verbose_name_plural": "Mahnungen",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="HistoricalSuspension",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            ("arrears", "Zahlungsrückstand"),
                            ("access", "Verweigerter Zutritt oder anderer Verstoß"),
                            ("danger", "Gefahr für Personen oder Anlagen"),
                            ("tampering", "Umgehung der Messung"),
                            ("disturbance", "Störung anderer Kunden"),
                        ],
                        max_length=15,
                        verbose_name="Grund",
                    ),
                ),
                ("facts", models.TextField(blank=True, verbose_name="Sachverhalt")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("threatened", "angedroht"),
                            ("released", "freigegeben"),
                            ("ordered", "beauftragt"),
                            ("carried_out", "gesperrt"),
                            ("restored", "wiederhergestellt"),
                            ("withdrawn", "zurückgenommen"),
                        ],
                        default="threatened",
                        max_length=15,
                        verbose_name="Stand",
                    ),
                ),
                ("changed_on", models.DateField(verbose_name="Seit")),
                (
                    "threatened_on",
                    models.DateField(blank=True, null=True, verbose_name="Angedroht am"),
                ),
                (
                    "received_on",
                    models.DateField(blank=True, null=True, verbose_name="Zugegangen am"),
                ),
                (
                    "decided_by",
                    models.CharField(blank=True, max_length=150, verbose_name="Entschieden von"),
                ),
                ("decision", models.TextField(blank=True, verbose_name="Abwägung")),
                (
                    "planned_for",
                    models.DateField(blank=True, null=True, verbose_name="Beauftragt für"),
                ),
                (
                    "suspended_on",
                    models.DateField(blank=True, null=True, verbose_name="Gesperrt am"),
                ),
                (
                    "closing_reason",
                    models.CharField(
                        blank=True, max_length=300, verbose_name="Abgeschlossen, weil"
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
                    "interruption",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.service",
                    ),
                ),
                (
                    "restoration",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.service",
                    ),
                ),
                (
                    "notice",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="dunning.notice",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Sperre",
                "verbose_name_plural": "historical Sperren",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="NoticeItem",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("seal", heatutility.records.SealField(editable=False, max_length=16)),
                ("interest", heatutility.fields.MoneyField()),
                ("lump_sum", heatutility.fields.MoneyField()),
                (
                    "entry",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notice_items",
                        to="billing.entry",
                    ),
                ),
                (
                    "notice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="items",
                        to="dunning.notice",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="PaymentPlan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "total",
                    heatutility.fields.MoneyField(
                        validators=[heatutility.fields.positive], verbose_name="Rückstand"
                    ),
                ),
                (
                    "rate",
                    heatutility.fields.MoneyField(
                        validators=[heatutility.fields.positive], verbose_name="Monatliche Rate"
                    ),
                ),
                ("first_due", models.DateField(verbose_name="Erste Rate am")),
                ("ended_on", models.DateField(blank=True, null=True, verbose_name="Aufgehoben am")),
                (
                    "claims",
                    models.ManyToManyField(
                        editable=False, related_name="payment_plans", to="billing.entry"
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payment_plans",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Ratenplan",
                "verbose_name_plural": "Ratenpläne",
            },
        ),
        migrations.CreateModel(
            name="Proposal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="Datum")),
                ("level", models.PositiveSmallIntegerField(verbose_name="Stufe")),
                (
                    "principal",
                    heatutility.fields.MoneyField(
                        default=Decimal("0.00"), verbose_name="Hauptforderung"
                    ),
                ),
                (
                    "fee",
                    heatutility.fields.MoneyField(default=Decimal("0.00"), verbose_name="Gebühr"),
                ),
                (
                    "interest",
                    heatutility.fields.MoneyField(default=Decimal("0.00"), verbose_name="Zinsen"),
                ),
                ("content", models.TextField(blank=True)),
                ("digest", models.CharField(blank=True, max_length=64)),
                ("held_because", models.TextField(blank=True, verbose_name="Zurückgestellt, weil")),
                ("approved", models.BooleanField(default=False)),
                (
                    "contract",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="dunning_proposal",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Mahnvorschlag",
                "verbose_name_plural": "Mahnvorschläge",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Stop",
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
                            ("disputed", "bestritten"),
                            ("deferred", "gestundet"),
                            ("collector", "beim Inkasso"),
                        ],
                        max_length=10,
                        verbose_name="Art",
                    ),
                ),
                (
                    "until",
                    models.DateField(
                        blank=True,
                        help_text="Leer: bis Sie den Eintrag löschen.",
                        null=True,
                        verbose_name="Bis",
                    ),
                ),
                ("reason", models.CharField(max_length=300, verbose_name="Grund")),
                (
                    "entry",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="stops",
                        to="billing.entry",
                        verbose_name="Forderung",
                    ),
                ),
            ],
            options={
                "verbose_name": "Mahnstopp",
                "verbose_name_plural": "Mahnstopps",
            },
        ),
        migrations.CreateModel(
            name="Suspension",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            ("arrears", "Zahlungsrückstand"),
                            ("access", "Verweigerter Zutritt oder anderer Verstoß"),
                            ("danger", "Gefahr für Personen oder Anlagen"),
                            ("tampering", "Umgehung der Messung"),
                            ("disturbance", "Störung anderer Kunden"),
                        ],
                        max_length=15,
                        verbose_name="Grund",
                    ),
                ),
                ("facts", models.TextField(blank=True, verbose_name="Sachverhalt")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("threatened", "angedroht"),
                            ("released", "freigegeben"),
                            ("ordered", "beauftragt"),
                            ("carried_out", "gesperrt"),
                            ("restored", "wiederhergestellt"),
                            ("withdrawn", "zurückgenommen"),
                        ],
                        default="threatened",
                        max_length=15,
                        verbose_name="Stand",
                    ),
                ),
                ("changed_on", models.DateField(verbose_name="Seit")),
                (
                    "threatened_on",
                    models.DateField(blank=True, null=True, verbose_name="Angedroht am"),
                ),
                (
                    "received_on",
                    models.DateField(blank=True, null=True, verbose_name="Zugegangen am"),
                ),
                (
                    "decided_by",
                    models.CharField(blank=True, max_length=150, verbose_name="Entschieden von"),
                ),
                ("decision", models.TextField(blank=True, verbose_name="Abwägung")),
                (
                    "planned_for",
                    models.DateField(blank=True, null=True, verbose_name="Beauftragt für"),
                ),
                (
                    "suspended_on",
                    models.DateField(blank=True, null=True, verbose_name="Gesperrt am"),
                ),
                (
                    "closing_reason",
                    models.CharField(
                        blank=True, max_length=300, verbose_name="Abgeschlossen, weil"
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="suspensions",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "interruption",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.service",
                    ),
                ),
                (
                    "notice",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="suspension",
                        to="dunning.notice",
                    ),
                ),
                (
                    "restoration",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.service",
                    ),
                ),
            ],
            options={
                "verbose_name": "Sperre",
                "verbose_name_plural": "Sperren",
                "default_permissions": ("view", "change"),
            },
        ),
        migrations.AddConstraint(
            model_name="notice",
            constraint=models.UniqueConstraint(
                fields=("contract", "date"), name="one_notice_a_day"
            ),
        ),
        migrations.AddConstraint(
            model_name="suspension",
            constraint=models.UniqueConstraint(
                condition=models.Q(
                    ("state__in", ["threatened", "released", "ordered", "carried_out"])
                ),
                fields=("contract", "ground"),
                name="one_open_suspension",
                violation_error_message="Aus diesem Grund läuft schon ein Sperrverfahren.",
            ),
        ),
    ]
