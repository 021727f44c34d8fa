from decimal import Decimal

import django.core.validators
import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import contracts.models.places
import heatutility.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Building",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField(verbose_name="Lieferbeginn")),
                ("end", models.DateField(blank=True, null=True, verbose_name="Lieferende")),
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
                        verbose_name="Abrechnungsjahr ab",
                    ),
                ),
                (
                    "capacity",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Leistung kW",
                    ),
                ),
                (
                    "heating_percent",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(50),
                            django.core.validators.MaxValueValidator(100),
                        ],
                        verbose_name="Verbrauchsanteil Heizung %",
                    ),
                ),
                (
                    "hot_water_percent",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(50),
                            django.core.validators.MaxValueValidator(100),
                        ],
                        verbose_name="Verbrauchsanteil Warmwasser %",
                    ),
                ),
                (
                    "more_is_agreed",
                    models.BooleanField(
                        default=False,
                        help_text="§ 10 HeizkostenV.",
                        verbose_name="Mehr als 70 % vereinbart",
                    ),
                ),
                (
                    "has_hot_water",
                    models.BooleanField(default=True, verbose_name="Zentrales Warmwasser"),
                ),
                (
                    "temperature",
                    heatutility.fields.NumberField(
                        default=Decimal("60"),
                        validators=[
                            django.core.validators.MinValueValidator(20),
                            django.core.validators.MaxValueValidator(95),
                        ],
                        verbose_name="Warmwassertemperatur",
                    ),
                ),
            ],
            options={
                "verbose_name": "Gebäude",
                "verbose_name_plural": "Gebäude",
                "ordering": ("supply_point__number",),
            },
        ),
        migrations.CreateModel(
            name="Customer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("street", models.CharField(max_length=100, verbose_name="Straße")),
                ("postcode", models.CharField(max_length=10, verbose_name="PLZ")),
                ("city", models.CharField(max_length=80, verbose_name="Ort")),
                (
                    "number",
                    models.CharField(max_length=30, unique=True, verbose_name="Kundennummer"),
                ),
                ("name", models.CharField(max_length=160, verbose_name="Name")),
                (
                    "country",
                    models.CharField(
                        default="DE",
                        max_length=2,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[A-Z]{2}$", "Erwartet wird ein Kürzel wie DE oder AT."
                            )
                        ],
                        verbose_name="Land",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("consumer", "Verbraucher"), ("business", "Unternehmer")],
                        default="consumer",
                        max_length=10,
                        verbose_name="Kundenart",
                    ),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="E-Mail")),
                ("phone", models.CharField(blank=True, max_length=40, verbose_name="Telefon")),
                (
                    "iban",
                    models.CharField(
                        blank=True,
                        help_text="Leer: die des SEPA-Mandats.",
                        max_length=42,
                        validators=[heatutility.fields.valid_iban],
                        verbose_name="IBAN für Erstattungen",
                    ),
                ),
                (
                    "debtor_account",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="Leer: wird fortlaufend vergeben.",
                        null=True,
                        unique=True,
                        verbose_name="Debitorenkonto",
                    ),
                ),
                (
                    "email_consent_on",
                    models.DateField(
                        blank=True,
                        help_text="Nur damit gehen Rechnungen und Briefe per E-Mail.",
                        null=True,
                        verbose_name="Einwilligung in E-Mail am",
                    ),
                ),
                (
                    "member_since",
                    models.DateField(blank=True, null=True, verbose_name="Mitglied seit"),
                ),
                (
                    "member_until",
                    models.DateField(blank=True, null=True, verbose_name="Mitglied bis"),
                ),
                (
                    "shares",
                    models.PositiveSmallIntegerField(default=0, verbose_name="Geschäftsanteile"),
                ),
            ],
            options={
                "verbose_name": "Kunde",
                "verbose_name_plural": "Kunden",
                "ordering": ("number",),
            },
        ),
        migrations.CreateModel(
            name="IndexSeries",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "key",
                    models.CharField(
                        help_text="Der Name im Tarif.",
                        max_length=60,
                        unique=True,
                        verbose_name="Reihe",
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=200, verbose_name="Bezeichnung")),
                (
                    "source",
                    models.CharField(
                        blank=True,
                        help_text="Steht in der Preisherleitung.",
                        max_length=200,
                        verbose_name="Quelle",
                    ),
                ),
                (
                    "destatis_code",
                    models.CharField(
                        blank=True,
                        help_text="Unter diesem Code findet der Import die Reihe in einem Download wieder.",
                        max_length=80,
                        verbose_name="Destatis-Code",
                    ),
                ),
            ],
            options={
                "verbose_name": "Indexreihe",
                "verbose_name_plural": "Indexreihen",
                "ordering": ("key",),
            },
        ),
        migrations.CreateModel(
            name="Meter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(max_length=40, unique=True, verbose_name="Zählernummer"),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("heat", "Wärme"),
                            ("gas", "Gas"),
                            ("allocator", "Heizkostenverteiler"),
                            ("hot_water", "Warmwasser"),
                        ],
                        default="heat",
                        max_length=10,
                        verbose_name="Art",
                    ),
                ),
                (
                    "unit",
                    models.CharField(
                        choices=[
                            ("kWh", "kWh"),
                            ("MWh", "MWh"),
                            ("GJ", "GJ"),
                            ("m³", "m³"),
                            ("Einheiten", "Einheiten"),
                        ],
                        default="kWh",
                        max_length=10,
                        verbose_name="Einheit",
                    ),
                ),
                ("installed", models.DateField(blank=True, null=True, verbose_name="Einbau")),
                ("removed", models.DateField(blank=True, null=True, verbose_name="Ausbau")),
                (
                    "digits",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Stellen vor dem Komma. Nur damit wird ein Überlauf erkannt.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(12),
                        ],
                        verbose_name="Stellen",
                    ),
                ),
                (
                    "calibrated_in",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Die Eichung gilt sechs Jahre. Leer: das Jahr des Einbaus.",
                        null=True,
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Eichjahr",
                    ),
                ),
                ("remote", models.BooleanField(default=False, verbose_name="Fernablesbar")),
                (
                    "state_number",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Zustandszahl",
                    ),
                ),
                (
                    "calorific_value",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Brennwert",
                    ),
                ),
                (
                    "rating",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Nur für Heizkostenverteiler. Leer: 1.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Bewertungsfaktor",
                    ),
                ),
                (
                    "failed_on",
                    models.DateField(
                        blank=True,
                        help_text="Nur in Wohnungen eines Gebäudes: Bis zum Ausbau wird der Verbrauch geschätzt.",
                        null=True,
                        verbose_name="Ausgefallen am",
                    ),
                ),
            ],
            options={
                "verbose_name": "Zähler",
                "verbose_name_plural": "Zähler",
                "ordering": ("number",),
            },
        ),
        migrations.CreateModel(
            name="Network",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=80, unique=True, verbose_name="Name")),
                (
                    "ends_on",
                    models.DateField(
                        blank=True, editable=False, null=True, verbose_name="In Betrieb bis"
                    ),
                ),
            ],
            options={
                "verbose_name": "Netz",
                "verbose_name_plural": "Netze",
                "ordering": ("name",),
            },
        ),
        migrations.CreateModel(
            name="Supplier",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("street", models.CharField(max_length=100, verbose_name="Straße")),
                ("postcode", models.CharField(max_length=10, verbose_name="PLZ")),
                ("city", models.CharField(max_length=80, verbose_name="Ort")),
                ("name", models.CharField(max_length=120, verbose_name="Name")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("BW", "Baden-Württemberg"),
                            ("BY", "Bayern"),
                            ("BE", "Berlin"),
                            ("BB", "Brandenburg"),
                            ("HB", "Bremen"),
                            ("HH", "Hamburg"),
                            ("HE", "Hessen"),
                            ("MV", "Mecklenburg-Vorpommern"),
                            ("NI", "Niedersachsen"),
                            ("NW", "Nordrhein-Westfalen"),
                            ("RP", "Rheinland-Pfalz"),
                            ("SL", "Saarland"),
                            ("SN", "Sachsen"),
                            ("ST", "Sachsen-Anhalt"),
                            ("SH", "Schleswig-Holstein"),
                            ("TH", "Thüringen"),
                        ],
                        help_text="Bestimmt die Feiertage.",
                        max_length=2,
                        verbose_name="Bundesland",
                    ),
                ),
                (
                    "vat_id",
                    models.CharField(
                        blank=True,
                        max_length=11,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^DE\\d{9}$", "Erwartet wird DE und neun Ziffern."
                            )
                        ],
                        verbose_name="USt-IdNr.",
                    ),
                ),
                (
                    "tax_number",
                    models.CharField(blank=True, max_length=20, verbose_name="Steuernummer"),
                ),
                (
                    "iban",
                    models.CharField(
                        max_length=42,
                        validators=[heatutility.fields.valid_iban],
                        verbose_name="IBAN",
                    ),
                ),
                (
                    "creditor_id",
                    models.CharField(
                        blank=True,
                        max_length=35,
                        validators=[heatutility.fields.valid_creditor_id],
                        verbose_name="Gläubiger-ID",
                    ),
                ),
                (
                    "bic",
                    models.CharField(
                        blank=True,
                        help_text="Leer: nach der IBAN.",
                        max_length=11,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?$",
                                "Eine BIC hat 8 oder 11 Zeichen.",
                            )
                        ],
                        verbose_name="BIC",
                    ),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="E-Mail")),
                ("phone", models.CharField(blank=True, max_length=40, verbose_name="Telefon")),
                (
                    "consultant_number",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="Beraternummer"
                    ),
                ),
                (
                    "client_number",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="Mandantennummer"
                    ),
                ),
                (
                    "postal_days",
                    models.PositiveSmallIntegerField(
                        default=4,
                        help_text="So viele Tage nach seinem Datum gilt ein Brief als zugegangen.",
                        validators=[django.core.validators.MaxValueValidator(30)],
                        verbose_name="Postlaufzeit in Tagen",
                    ),
                ),
                ("only", models.BooleanField(default=True, editable=False, unique=True)),
            ],
            options={
                "verbose_name": "Versorger",
                "verbose_name_plural": "Versorger",
            },
        ),
        migrations.CreateModel(
            name="Tariff",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "key",
                    models.CharField(
                        help_text="Der Name in Importdateien.",
                        max_length=60,
                        unique=True,
                        verbose_name="Kurzname",
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="Steht auf der Rechnung.", max_length=120, verbose_name="Name"
                    ),
                ),
                ("description", models.TextField(blank=True, verbose_name="Beschreibung")),
                (
                    "due_days",
                    models.PositiveSmallIntegerField(
                        default=14,
                        help_text="Fällig wird eine Rechnung frühestens 14 Tage nach Zugang.",
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Zahlungsziel in Tagen",
                    ),
                ),
                (
                    "due_from",
                    models.CharField(
                        choices=[("receipt", "Zugang"), ("date", "Rechnungsdatum")],
                        default="receipt",
                        max_length=10,
                        verbose_name="Zahlungsziel ab",
                    ),
                ),
                (
                    "refund_days",
                    models.PositiveSmallIntegerField(
                        default=14,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Erstattung binnen Tagen",
                    ),
                ),
                (
                    "refund_from",
                    models.CharField(
                        choices=[("receipt", "Zugang"), ("date", "Rechnungsdatum")],
                        default="receipt",
                        max_length=10,
                        verbose_name="Erstattungsfrist ab",
                    ),
                ),
                (
                    "invoice_within_months",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Für Unternehmer gelten höchstens sechs Monate.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(60),
                        ],
                        verbose_name="Abrechnung binnen Monaten",
                    ),
                ),
                (
                    "settled_prices_stay",
                    models.BooleanField(
                        default=False,
                        help_text="Ein zu endgültigen Preisen abgerechnetes Jahr wird nie neu bepreist.",
                        verbose_name="Abgerechnete Preise bleiben",
                    ),
                ),
                (
                    "charges_extra_invoices",
                    models.BooleanField(
                        default=True,
                        help_text="Gilt, wenn es das Entgelt „Zusatzabrechnung“ gibt. § 4 Abs. 1 FFVAV kann es verbieten.",
                        verbose_name="Zusatzabrechnungen berechnen",
                    ),
                ),
                (
                    "instalment_working_day",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Leer: am letzten Tag des Monats.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(18),
                        ],
                        verbose_name="Abschlag fällig am Werktag des Folgemonats",
                    ),
                ),
                (
                    "instalment_threshold",
                    heatutility.fields.NumberField(
                        default=Decimal("0"),
                        validators=[heatutility.fields.percentage],
                        verbose_name="Abschlag anpassen bei mehr als %",
                    ),
                ),
                (
                    "instalment_in_first_part_year",
                    models.BooleanField(
                        default=True, verbose_name="Abschlag für das erste Teiljahr vorschlagen"
                    ),
                ),
                (
                    "oldest_item_first",
                    models.BooleanField(
                        default=False,
                        help_text="Sonst gilt, was der Zahlende angibt (§ 366 BGB).",
                        verbose_name="Zahlungen immer auf die älteste Forderung",
                    ),
                ),
                (
                    "grace_days",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Karenztage bis zum Verzug",
                    ),
                ),
                (
                    "consumer_interest_points",
                    heatutility.fields.NumberField(
                        default=Decimal("5"),
                        validators=[heatutility.fields.percentage],
                        verbose_name="Zinspunkte für Verbraucher",
                    ),
                ),
                (
                    "business_interest_points",
                    heatutility.fields.NumberField(
                        default=Decimal("9"),
                        validators=[heatutility.fields.percentage],
                        verbose_name="Zinspunkte für Unternehmer",
                    ),
                ),
                (
                    "term_years",
                    models.PositiveSmallIntegerField(
                        default=10,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(50),
                        ],
                        verbose_name="Laufzeit in Jahren",
                    ),
                ),
                (
                    "term_ends",
                    models.DateField(
                        blank=True,
                        help_text="Ein festes Ende statt der Jahre.",
                        null=True,
                        verbose_name="Laufzeit bis",
                    ),
                ),
                (
                    "renewal_years",
                    models.PositiveSmallIntegerField(
                        default=5,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(50),
                        ],
                        verbose_name="Verlängerung in Jahren",
                    ),
                ),
                (
                    "notice_months",
                    models.PositiveSmallIntegerField(
                        default=9,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(60),
                        ],
                        verbose_name="Kündigungsfrist in Monaten",
                    ),
                ),
                (
                    "seller_stays_liable",
                    models.BooleanField(
                        default=False,
                        verbose_name="Verkäufer haftet bis zum schriftlichen Eintritt des Käufers",
                    ),
                ),
                (
                    "above_kw",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Gedacht für mehr als kW",
                    ),
                ),
                (
                    "minimum_shares",
                    models.PositiveSmallIntegerField(
                        default=0, verbose_name="Mindestzahl an Geschäftsanteilen"
                    ),
                ),
                (
                    "share_value",
                    heatutility.fields.MoneyField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Wert eines Anteils",
                    ),
                ),
                (
                    "review_threshold",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Meldet einen Faktor, der sich weiter von seinem Basiswert entfernt hat.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Klausel prüfen ab Abweichung in %",
                    ),
                ),
                (
                    "outage_notice_days",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Vorlauf geplanter Abschaltungen in Tagen",
                    ),
                ),
            ],
            options={
                "verbose_name": "Tarif",
                "verbose_name_plural": "Tarife",
                "ordering": ("key",),
            },
        ),
        migrations.CreateModel(
            name="VatRate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("valid_from", models.DateField(unique=True, verbose_name="Gültig ab")),
                (
                    "heat",
                    heatutility.fields.NumberField(
                        validators=[heatutility.fields.percentage], verbose_name="Wärme %"
                    ),
                ),
                (
                    "standard",
                    heatutility.fields.NumberField(
                        validators=[heatutility.fields.percentage], verbose_name="Regelsatz %"
                    ),
                ),
                (
                    "last_day_covers_period",
                    models.BooleanField(
                        default=False,
                        help_text="Fällt dieser Wechsel in einen Abrechnungszeitraum, gilt für den ganzen Zeitraum der Satz seines letzten Tages. Sonst wird nach Zeitabschnitten geteilt.",
                        verbose_name="Stichtagsmodell",
                    ),
                ),
            ],
            options={
                "verbose_name": "Umsatzsteuersatz",
                "verbose_name_plural": "Umsatzsteuersätze",
                "ordering": ("valid_from",),
            },
        ),
        migrations.CreateModel(
            name="Contract",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(max_length=30, unique=True, verbose_name="Vertragsnummer"),
                ),
                ("start", models.DateField(verbose_name="Lieferbeginn")),
                ("end", models.DateField(blank=True, null=True, verbose_name="Lieferende")),
                (
                    "billed_until",
                    models.DateField(
                        blank=True,
                        help_text="Der letzte Tag, den ein früheres System abgerechnet hat.",
                        null=True,
                        verbose_name="Abgerechnet bis",
                    ),
                ),
                (
                    "first_supply",
                    models.DateField(
                        blank=True,
                        help_text="Nur bei einem übernommenen Vertrag: Preiskette und Laufzeit zählen ab diesem Tag.",
                        null=True,
                        verbose_name="Erste Lieferung",
                    ),
                ),
                (
                    "signed_on",
                    models.DateField(blank=True, null=True, verbose_name="Unterschrieben am"),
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
                        verbose_name="Abrechnungsjahr ab",
                    ),
                ),
                (
                    "cycle",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (12, "jährlich"),
                            (6, "halbjährlich"),
                            (3, "vierteljährlich"),
                            (1, "monatlich"),
                        ],
                        default=12,
                        verbose_name="Turnus",
                    ),
                ),
                (
                    "capacity",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Leistung kW",
                    ),
                ),
                (
                    "instalment",
                    heatutility.fields.MoneyField(
                        default=Decimal("0.00"),
                        help_text="Brutto im Monat. Bei 0 gibt es keine Abschläge, bis Sie einen festlegen.",
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Erster Abschlag",
                    ),
                ),
                (
                    "instalments_from",
                    models.DateField(
                        blank=True,
                        help_text="Leer: ab dem ersten vollen Monat.",
                        null=True,
                        verbose_name="Abschläge ab",
                    ),
                ),
                (
                    "prepays_from",
                    models.DateField(
                        blank=True,
                        help_text="Zwölf Abschläge sind dann am Monatsanfang fällig.",
                        null=True,
                        verbose_name="Vorauszahlung ab",
                    ),
                ),
                (
                    "expected_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Für den Vorschlag des ersten Abschlags.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Erwarteter Jahresverbrauch kWh",
                    ),
                ),
                (
                    "term_years",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Leer: wie im Tarif.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(50),
                        ],
                        verbose_name="Laufzeit in Jahren",
                    ),
                ),
                (
                    "term_ends",
                    models.DateField(
                        blank=True,
                        help_text="Leer: wie im Tarif.",
                        null=True,
                        verbose_name="Erste Laufzeit bis",
                    ),
                ),
                (
                    "is_void",
                    models.BooleanField(default=False, editable=False, verbose_name="Ungültig"),
                ),
                (
                    "sets_off_credit",
                    models.BooleanField(
                        default=False,
                        help_text="Mit dem nächsten Abschlag. Sonst wird es ausgezahlt.",
                        verbose_name="Guthaben verrechnen",
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="contracts",
                        to="contracts.customer",
                        verbose_name="Kunde",
                    ),
                ),
                (
                    "recipient",
                    models.ForeignKey(
                        blank=True,
                        help_text="Etwa eine Hausverwaltung. Leer: an den Kunden.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.customer",
                        verbose_name="Post an",
                    ),
                ),
            ],
            options={
                "verbose_name": "Vertrag",
                "verbose_name_plural": "Verträge",
                "ordering": ("number",),
            },
        ),
        migrations.CreateModel(
            name="HistoricalBuildingParameter",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60, verbose_name="Parameter")),
                ("value", heatutility.fields.NumberField(verbose_name="Wert")),
                ("valid_from", models.DateField(blank=True, null=True, verbose_name="Gültig ab")),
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
                    "building",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.building",
                        verbose_name="Gebäude",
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
                "verbose_name": "historical Parameter des Tarifs",
                "verbose_name_plural": "historical Parameter des Tarifs",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalCustomer",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("street", models.CharField(max_length=100, verbose_name="Straße")),
                ("postcode", models.CharField(max_length=10, verbose_name="PLZ")),
                ("city", models.CharField(max_length=80, verbose_name="Ort")),
                (
                    "number",
                    models.CharField(db_index=True, max_length=30, verbose_name="Kundennummer"),
                ),
                ("name", models.CharField(max_length=160, verbose_name="Name")),
                (
                    "country",
                    models.CharField(
                        default="DE",
                        max_length=2,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[A-Z]{2}$", "Erwartet wird ein Kürzel wie DE oder AT."
                            )
                        ],
                        verbose_name="Land",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("consumer", "Verbraucher"), ("business", "Unternehmer")],
                        default="consumer",
                        max_length=10,
                        verbose_name="Kundenart",
                    ),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="E-Mail")),
                ("phone", models.CharField(blank=True, max_length=40, verbose_name="Telefon")),
                (
                    "iban",
                    models.CharField(
                        blank=True,
                        help_text="Leer: die des SEPA-Mandats.",
                        max_length=42,
                        validators=[heatutility.fields.valid_iban],
                        verbose_name="IBAN für Erstattungen",
                    ),
                ),
                (
                    "debtor_account",
                    models.PositiveIntegerField(
                        blank=True,
                        db_index=True,
                        help_text="Leer: wird fortlaufend vergeben.",
                        null=True,
                        verbose_name="Debitorenkonto",
                    ),
                ),
                (
                    "email_consent_on",
                    models.DateField(
                        blank=True,
                        help_text="Nur damit gehen Rechnungen und Briefe per E-Mail.",
                        null=True,
                        verbose_name="Einwilligung in E-Mail am",
                    ),
                ),
                (
                    "member_since",
                    models.DateField(blank=True, null=True, verbose_name="Mitglied seit"),
                ),
                (
                    "member_until",
                    models.DateField(blank=True, null=True, verbose_name="Mitglied bis"),
                ),
                (
                    "shares",
                    models.PositiveSmallIntegerField(default=0, verbose_name="Geschäftsanteile"),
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
                "verbose_name": "historical Kunde",
                "verbose_name_plural": "historical Kunden",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalIndexSeries",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "key",
                    models.CharField(
                        db_index=True,
                        help_text="Der Name im Tarif.",
                        max_length=60,
                        verbose_name="Reihe",
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=200, verbose_name="Bezeichnung")),
                (
                    "source",
                    models.CharField(
                        blank=True,
                        help_text="Steht in der Preisherleitung.",
                        max_length=200,
                        verbose_name="Quelle",
                    ),
                ),
                (
                    "destatis_code",
                    models.CharField(
                        blank=True,
                        help_text="Unter diesem Code findet der Import die Reihe in einem Download wieder.",
                        max_length=80,
                        verbose_name="Destatis-Code",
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
                "verbose_name": "historical Indexreihe",
                "verbose_name_plural": "historical Indexreihen",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalNetwork",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(db_index=True, max_length=80, verbose_name="Name")),
                (
                    "ends_on",
                    models.DateField(
                        blank=True, editable=False, null=True, verbose_name="In Betrieb bis"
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
                "verbose_name": "historical Netz",
                "verbose_name_plural": "historical Netze",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalParameter",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60, verbose_name="Parameter")),
                ("value", heatutility.fields.NumberField(verbose_name="Wert")),
                (
                    "valid_from",
                    models.DateField(
                        blank=True,
                        help_text="Leer: von Anfang an.",
                        null=True,
                        verbose_name="Gültig ab",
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
                "verbose_name": "historical Parameter",
                "verbose_name_plural": "historical Parameter",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalRunningCost",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "day",
                    models.DateField(
                        help_text="Ein Tag des Abrechnungsjahrs.", verbose_name="Datum"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="Etwa Wartung oder Gerätemiete.",
                        max_length=80,
                        verbose_name="Kostenart",
                    ),
                ),
                (
                    "net",
                    heatutility.fields.MoneyField(
                        validators=[heatutility.fields.positive], verbose_name="Netto"
                    ),
                ),
                (
                    "part",
                    models.CharField(
                        choices=[
                            ("both", "Heizung und Warmwasser"),
                            ("heating", "Heizung"),
                            ("hot_water", "Warmwasser"),
                        ],
                        default="both",
                        max_length=10,
                        verbose_name="Für",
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
                    "building",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.building",
                        verbose_name="Gebäude",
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
                "verbose_name": "historical Betriebskosten der Hausanlage",
                "verbose_name_plural": "historical Betriebskosten der Hausanlage",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalSupplier",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("street", models.CharField(max_length=100, verbose_name="Straße")),
                ("postcode", models.CharField(max_length=10, verbose_name="PLZ")),
                ("city", models.CharField(max_length=80, verbose_name="Ort")),
                ("name", models.CharField(max_length=120, verbose_name="Name")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("BW", "Baden-Württemberg"),
                            ("BY", "Bayern"),
                            ("BE", "Berlin"),
                            ("BB", "Brandenburg"),
                            ("HB", "Bremen"),
                            ("HH", "Hamburg"),
                            ("HE", "Hessen"),
                            ("MV", "Mecklenburg-Vorpommern"),
                            ("NI", "Niedersachsen"),
                            ("NW", "Nordrhein-Westfalen"),
                            ("RP", "Rheinland-Pfalz"),
                            ("SL", "Saarland"),
                            ("SN", "Sachsen"),
                            ("ST", "Sachsen-Anhalt"),
                            ("SH", "Schleswig-Holstein"),
                            ("TH", "Thüringen"),
                        ],
                        help_text="Bestimmt die Feiertage.",
                        max_length=2,
                        verbose_name="Bundesland",
                    ),
                ),
                (
                    "vat_id",
                    models.CharField(
                        blank=True,
                        max_length=11,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^DE\\d{9}$", "Erwartet wird DE und neun Ziffern."
                            )
                        ],
                        verbose_name="USt-IdNr.",
                    ),
                ),
                (
                    "tax_number",
                    models.CharField(blank=True, max_length=20, verbose_name="Steuernummer"),
                ),
                (
                    "iban",
                    models.CharField(
                        max_length=42,
                        validators=[heatutility.fields.valid_iban],
                        verbose_name="IBAN",
                    ),
                ),
                (
                    "creditor_id",
                    models.CharField(
                        blank=True,
                        max_length=35,
                        validators=[heatutility.fields.valid_creditor_id],
                        verbose_name="Gläubiger-ID",
                    ),
                ),
                (
                    "bic",
                    models.CharField(
                        blank=True,
                        help_text="Leer: nach der IBAN.",
                        max_length=11,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?$",
                                "Eine BIC hat 8 oder 11 Zeichen.",
                            )
                        ],
                        verbose_name="BIC",
                    ),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="E-Mail")),
                ("phone", models.CharField(blank=True, max_length=40, verbose_name="Telefon")),
                (
                    "consultant_number",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="Beraternummer"
                    ),
                ),
                (
                    "client_number",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="Mandantennummer"
                    ),
                ),
                (
                    "postal_days",
                    models.PositiveSmallIntegerField(
                        default=4,
                        help_text="So viele Tage nach seinem Datum gilt ein Brief als zugegangen.",
                        validators=[django.core.validators.MaxValueValidator(30)],
                        verbose_name="Postlaufzeit in Tagen",
                    ),
                ),
                ("only", models.BooleanField(db_index=True, default=True, editable=False)),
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
                "verbose_name": "historical Versorger",
                "verbose_name_plural": "historical Versorger",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalTariff",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "key",
                    models.CharField(
                        db_index=True,
                        help_text="Der Name in Importdateien.",
                        max_length=60,
                        verbose_name="Kurzname",
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="Steht auf der Rechnung.", max_length=120, verbose_name="Name"
                    ),
                ),
                ("description", models.TextField(blank=True, verbose_name="Beschreibung")),
                (
                    "due_days",
                    models.PositiveSmallIntegerField(
                        default=14,
                        help_text="Fällig wird eine Rechnung frühestens 14 Tage nach Zugang.",
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Zahlungsziel in Tagen",
                    ),
                ),
                (
                    "due_from",
                    models.CharField(
                        choices=[("receipt", "Zugang"), ("date", "Rechnungsdatum")],
                        default="receipt",
                        max_length=10,
                        verbose_name="Zahlungsziel ab",
                    ),
                ),
                (
                    "refund_days",
                    models.PositiveSmallIntegerField(
                        default=14,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Erstattung binnen Tagen",
                    ),
                ),
                (
                    "refund_from",
                    models.CharField(
                        choices=[("receipt", "Zugang"), ("date", "Rechnungsdatum")],
                        default="receipt",
                        max_length=10,
                        verbose_name="Erstattungsfrist ab",
                    ),
                ),
                (
                    "invoice_within_months",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Für Unternehmer gelten höchstens sechs Monate.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(60),
                        ],
                        verbose_name="Abrechnung binnen Monaten",
                    ),
                ),
                (
                    "settled_prices_stay",
                    models.BooleanField(
                        default=False,
                        help_text="Ein zu endgültigen Preisen abgerechnetes Jahr wird nie neu bepreist.",
                        verbose_name="Abgerechnete Preise bleiben",
                    ),
                ),
                (
                    "charges_extra_invoices",
                    models.BooleanField(
                        default=True,
                        help_text="Gilt, wenn es das Entgelt „Zusatzabrechnung“ gibt. § 4 Abs. 1 FFVAV kann es verbieten.",
                        verbose_name="Zusatzabrechnungen berechnen",
                    ),
                ),
                (
                    "instalment_working_day",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Leer: am letzten Tag des Monats.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(18),
                        ],
                        verbose_name="Abschlag fällig am Werktag des Folgemonats",
                    ),
                ),
                (
                    "instalment_threshold",
                    heatutility.fields.NumberField(
                        default=Decimal("0"),
                        validators=[heatutility.fields.percentage],
                        verbose_name="Abschlag anpassen bei mehr als %",
                    ),
                ),
                (
                    "instalment_in_first_part_year",
                    models.BooleanField(
                        default=True, verbose_name="Abschlag für das erste Teiljahr vorschlagen"
                    ),
                ),
                (
                    "oldest_item_first",
                    models.BooleanField(
                        default=False,
                        help_text="Sonst gilt, was der Zahlende angibt (§ 366 BGB).",
                        verbose_name="Zahlungen immer auf die älteste Forderung",
                    ),
                ),
                (
                    "grace_days",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Karenztage bis zum Verzug",
                    ),
                ),
                (
                    "consumer_interest_points",
                    heatutility.fields.NumberField(
                        default=Decimal("5"),
                        validators=[heatutility.fields.percentage],
                        verbose_name="Zinspunkte für Verbraucher",
                    ),
                ),
                (
                    "business_interest_points",
                    heatutility.fields.NumberField(
                        default=Decimal("9"),
                        validators=[heatutility.fields.percentage],
                        verbose_name="Zinspunkte für Unternehmer",
                    ),
                ),
                (
                    "term_years",
                    models.PositiveSmallIntegerField(
                        default=10,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(50),
                        ],
                        verbose_name="Laufzeit in Jahren",
                    ),
                ),
                (
                    "term_ends",
                    models.DateField(
                        blank=True,
                        help_text="Ein festes Ende statt der Jahre.",
                        null=True,
                        verbose_name="Laufzeit bis",
                    ),
                ),
                (
                    "renewal_years",
                    models.PositiveSmallIntegerField(
                        default=5,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(50),
                        ],
                        verbose_name="Verlängerung in Jahren",
                    ),
                ),
                (
                    "notice_months",
                    models.PositiveSmallIntegerField(
                        default=9,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(60),
                        ],
                        verbose_name="Kündigungsfrist in Monaten",
                    ),
                ),
                (
                    "seller_stays_liable",
                    models.BooleanField(
                        default=False,
                        verbose_name="Verkäufer haftet bis zum schriftlichen Eintritt des Käufers",
                    ),
                ),
                (
                    "above_kw",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Gedacht für mehr als kW",
                    ),
                ),
                (
                    "minimum_shares",
                    models.PositiveSmallIntegerField(
                        default=0, verbose_name="Mindestzahl an Geschäftsanteilen"
                    ),
                ),
                (
                    "share_value",
                    heatutility.fields.MoneyField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Wert eines Anteils",
                    ),
                ),
                (
                    "review_threshold",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Meldet einen Faktor, der sich weiter von seinem Basiswert entfernt hat.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Klausel prüfen ab Abweichung in %",
                    ),
                ),
                (
                    "outage_notice_days",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="Vorlauf geplanter Abschaltungen in Tagen",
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
                "verbose_name": "historical Tarif",
                "verbose_name_plural": "historical Tarife",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalTransfer",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="Stichtag")),
                (
                    "kind",
                    models.CharField(
                        choices=[("sale", "Verkauf"), ("move", "Mieterwechsel")],
                        default="sale",
                        max_length=10,
                        verbose_name="Art",
                    ),
                ),
                (
                    "entry_declared_on",
                    models.DateField(
                        blank=True,
                        help_text="Der Tag der schriftlichen Erklärung des Käufers.",
                        null=True,
                        verbose_name="Eintritt erklärt am",
                    ),
                ),
                ("before", models.TextField(default="{}", editable=False)),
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
                    "new",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Neuer Vertrag",
                    ),
                ),
                (
                    "old",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="Bisheriger Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Kundenwechsel",
                "verbose_name_plural": "historical Kundenwechsel",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalVatRate",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("valid_from", models.DateField(db_index=True, verbose_name="Gültig ab")),
                (
                    "heat",
                    heatutility.fields.NumberField(
                        validators=[heatutility.fields.percentage], verbose_name="Wärme %"
                    ),
                ),
                (
                    "standard",
                    heatutility.fields.NumberField(
                        validators=[heatutility.fields.percentage], verbose_name="Regelsatz %"
                    ),
                ),
                (
                    "last_day_covers_period",
                    models.BooleanField(
                        default=False,
                        help_text="Fällt dieser Wechsel in einen Abrechnungszeitraum, gilt für den ganzen Zeitraum der Satz seines letzten Tages. Sonst wird nach Zeitabschnitten geteilt.",
                        verbose_name="Stichtagsmodell",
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
                "verbose_name": "historical Umsatzsteuersatz",
                "verbose_name_plural": "historical Umsatzsteuersätze",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalIndexValue",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "span",
                    models.CharField(
                        help_text="2024, 2024-Q1, 2024-03 oder ein Datum: der Wert dieses Tages oder ab diesem Tag.",
                        max_length=20,
                        verbose_name="Zeitraum",
                    ),
                ),
                ("value", heatutility.fields.NumberField(verbose_name="Wert")),
                (
                    "base_year",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Leer: das Basisjahr, das der Tarif nennt.",
                        null=True,
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Basisjahr",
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
                    "series",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.indexseries",
                        verbose_name="Reihe",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Indexwert",
                "verbose_name_plural": "historical Indexwerte",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalChainFactor",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "old_base",
                    models.PositiveSmallIntegerField(
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Altes Basisjahr",
                    ),
                ),
                (
                    "new_base",
                    models.PositiveSmallIntegerField(
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Neues Basisjahr",
                    ),
                ),
                (
                    "factor",
                    heatutility.fields.NumberField(
                        help_text="Alter Wert × Faktor = neuer Wert.",
                        validators=[heatutility.fields.positive],
                        verbose_name="Faktor",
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
                    "series",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.indexseries",
                        verbose_name="Reihe",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Verkettungsfaktor",
                "verbose_name_plural": "historical Verkettungsfaktoren",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalReading",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "day",
                    models.DateField(
                        validators=[heatutility.fields.not_far_ahead], verbose_name="Datum"
                    ),
                ),
                (
                    "value",
                    heatutility.fields.NumberField(
                        validators=[heatutility.fields.not_negative], verbose_name="Stand"
                    ),
                ),
                (
                    "estimate_reason",
                    models.CharField(
                        blank=True,
                        help_text="Leer bei einem abgelesenen Stand. Der Grund steht auf der Rechnung.",
                        max_length=300,
                        verbose_name="Geschätzt, weil",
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
                    "meter",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.meter",
                        verbose_name="Zähler",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Zählerstand",
                "verbose_name_plural": "historical Zählerstände",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalNetworkYear",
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
                        validators=[heatutility.fields.plausible_year], verbose_name="Jahr"
                    ),
                ),
                (
                    "fuel_cost",
                    heatutility.fields.MoneyField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Brennstoffkosten EUR",
                    ),
                ),
                (
                    "fuel_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Brennstoffmenge kWh",
                    ),
                ),
                (
                    "power_cost",
                    heatutility.fields.MoneyField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Stromkosten EUR",
                    ),
                ),
                (
                    "heat_sold_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Ohne Angabe gilt die Summe aller Verträge des Netzes.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Wärmeabsatz kWh",
                    ),
                ),
                (
                    "energy_mix",
                    models.CharField(
                        blank=True,
                        help_text="Etwa: Holz 85 %, Heizöl 15 %.",
                        max_length=300,
                        validators=[contracts.models.places.shares_add_up],
                        verbose_name="Energieträger",
                    ),
                ),
                (
                    "technology_mix",
                    models.CharField(
                        blank=True,
                        help_text="Etwa: Heizkessel 70 %, Kraft-Wärme-Kopplung 30 %.",
                        max_length=300,
                        validators=[contracts.models.places.shares_add_up],
                        verbose_name="Erzeugung",
                    ),
                ),
                (
                    "greenhouse_tonnes",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Treibhausgase t",
                    ),
                ),
                (
                    "levies",
                    models.CharField(
                        blank=True,
                        help_text="Was außer der Umsatzsteuer im Preis steckt, oder „keine“.",
                        max_length=300,
                        verbose_name="Steuern und Abgaben",
                    ),
                ),
                (
                    "primary_energy_factor",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Primärenergiefaktor",
                    ),
                ),
                (
                    "renewable_percent",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.percentage],
                        verbose_name="Erneuerbare %",
                    ),
                ),
                (
                    "origin_proof",
                    models.CharField(
                        blank=True,
                        help_text="Nur wenn Sie einen Anteil zugesagt haben.",
                        max_length=300,
                        verbose_name="Herkunftsnachweis",
                    ),
                ),
                (
                    "losses_mwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Netzverluste MWh",
                    ),
                ),
                (
                    "degree_days",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Der gemessene Wert des Jahres, etwa vom Deutschen Wetterdienst.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Gradtagzahl",
                    ),
                ),
                (
                    "average_consumer_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Leer: aus den Zählerständen des Netzes.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Durchschnitt Verbraucher kWh",
                    ),
                ),
                (
                    "average_business_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Durchschnitt Unternehmer kWh",
                    ),
                ),
                (
                    "fuel",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("gas", "Erdgas"),
                            ("oil", "Heizöl"),
                            ("lpg", "Flüssiggas"),
                            ("none", "keiner"),
                        ],
                        max_length=5,
                        verbose_name="Brennstoff mit CO2-Preis",
                    ),
                ),
                (
                    "fossil_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Erdgas nach Brennwert, sonst nach Heizwert. Leer: die ganze Brennstoffmenge.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Davon verbrannt kWh",
                    ),
                ),
                (
                    "emission_factor",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Auf den Heizwert. Leer: der Standardwert des Brennstoffs.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Emissionsfaktor kg/kWh",
                    ),
                ),
                (
                    "green_fuel_ct",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Nur bei Anlagen nach § 43 Abs. 1 GModG.",
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Grüner Brennstoff ct/kWh",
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
                    "network",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.network",
                        verbose_name="Netz",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Netzjahr",
                "verbose_name_plural": "historical Netzjahre",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Note",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField(verbose_name="Notiz")),
                ("written_by", models.CharField(max_length=150, verbose_name="Von")),
                ("written_at", models.DateTimeField(auto_now_add=True, verbose_name="Am")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="notes",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Notiz",
                "verbose_name_plural": "Notizen",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="RunningCost",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "day",
                    models.DateField(
                        help_text="Ein Tag des Abrechnungsjahrs.", verbose_name="Datum"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="Etwa Wartung oder Gerätemiete.",
                        max_length=80,
                        verbose_name="Kostenart",
                    ),
                ),
                (
                    "net",
                    heatutility.fields.MoneyField(
                        validators=[heatutility.fields.positive], verbose_name="Netto"
                    ),
                ),
                (
                    "part",
                    models.CharField(
                        choices=[
                            ("both", "Heizung und Warmwasser"),
                            ("heating", "Heizung"),
                            ("hot_water", "Warmwasser"),
                        ],
                        default="both",
                        max_length=10,
                        verbose_name="Für",
                    ),
                ),
                (
                    "building",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="running_costs",
                        to="contracts.building",
                        verbose_name="Gebäude",
                    ),
                ),
            ],
            options={
                "verbose_name": "Betriebskosten der Hausanlage",
                "verbose_name_plural": "Betriebskosten der Hausanlage",
                "ordering": ("day", "name"),
            },
        ),
        migrations.CreateModel(
            name="SupplyPoint",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("street", models.CharField(max_length=100, verbose_name="Straße")),
                ("postcode", models.CharField(max_length=10, verbose_name="PLZ")),
                ("city", models.CharField(max_length=80, verbose_name="Ort")),
                (
                    "number",
                    models.CharField(max_length=30, unique=True, verbose_name="Abnahmestelle"),
                ),
                (
                    "area",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Fläche m²",
                    ),
                ),
                (
                    "building",
                    models.ForeignKey(
                        blank=True,
                        help_text="Nur für eine Wohnung, die nach der HeizkostenV abgerechnet wird.",
                        limit_choices_to={"as_building__isnull": False},
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="flats",
                        to="contracts.supplypoint",
                        verbose_name="Gebäude",
                    ),
                ),
                (
                    "network",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="supply_points",
                        to="contracts.network",
                        verbose_name="Netz",
                    ),
                ),
            ],
            options={
                "verbose_name": "Abnahmestelle",
                "verbose_name_plural": "Abnahmestellen",
                "ordering": ("number",),
            },
        ),
        migrations.AddField(
            model_name="meter",
            name="supply_point",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="meters",
                to="contracts.supplypoint",
                verbose_name="Abnahmestelle",
            ),
        ),
        migrations.CreateModel(
            name="HistoricalSupplyPoint",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("street", models.CharField(max_length=100, verbose_name="Straße")),
                ("postcode", models.CharField(max_length=10, verbose_name="PLZ")),
                ("city", models.CharField(max_length=80, verbose_name="Ort")),
                (
                    "number",
                    models.CharField(db_index=True, max_length=30, verbose_name="Abnahmestelle"),
                ),
                (
                    "area",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Fläche m²",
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
                    "network",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.network",
                        verbose_name="Netz",
                    ),
                ),
                (
                    "building",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        help_text="Nur für eine Wohnung, die nach der HeizkostenV abgerechnet wird.",
                        limit_choices_to={"as_building__isnull": False},
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.supplypoint",
                        verbose_name="Gebäude",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Abnahmestelle",
                "verbose_name_plural": "historical Abnahmestellen",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalOwnership",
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
                        blank=True,
                        help_text="Leer: von Anfang an.",
                        null=True,
                        verbose_name="Gültig ab",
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
                    "owner",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.customer",
                        verbose_name="Eigentümer",
                    ),
                ),
                (
                    "supply_point",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.supplypoint",
                        verbose_name="Abnahmestelle",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Eigentümer",
                "verbose_name_plural": "historical Eigentümer",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalMeter",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(db_index=True, max_length=40, verbose_name="Zählernummer"),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("heat", "Wärme"),
                            ("gas", "Gas"),
                            ("allocator", "Heizkostenverteiler"),
                            ("hot_water", "Warmwasser"),
                        ],
                        default="heat",
                        max_length=10,
                        verbose_name="Art",
                    ),
                ),
                (
                    "unit",
                    models.CharField(
                        choices=[
                            ("kWh", "kWh"),
                            ("MWh", "MWh"),
                            ("GJ", "GJ"),
                            ("m³", "m³"),
                            ("Einheiten", "Einheiten"),
                        ],
                        default="kWh",
                        max_length=10,
                        verbose_name="Einheit",
                    ),
                ),
                ("installed", models.DateField(blank=True, null=True, verbose_name="Einbau")),
                ("removed", models.DateField(blank=True, null=True, verbose_name="Ausbau")),
                (
                    "digits",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Stellen vor dem Komma. Nur damit wird ein Überlauf erkannt.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(12),
                        ],
                        verbose_name="Stellen",
                    ),
                ),
                (
                    "calibrated_in",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Die Eichung gilt sechs Jahre. Leer: das Jahr des Einbaus.",
                        null=True,
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Eichjahr",
                    ),
                ),
                ("remote", models.BooleanField(default=False, verbose_name="Fernablesbar")),
                (
                    "state_number",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Zustandszahl",
                    ),
                ),
                (
                    "calorific_value",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Brennwert",
                    ),
                ),
                (
                    "rating",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Nur für Heizkostenverteiler. Leer: 1.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Bewertungsfaktor",
                    ),
                ),
                (
                    "failed_on",
                    models.DateField(
                        blank=True,
                        help_text="Nur in Wohnungen eines Gebäudes: Bis zum Ausbau wird der Verbrauch geschätzt.",
                        null=True,
                        verbose_name="Ausgefallen am",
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
                    "supply_point",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.supplypoint",
                        verbose_name="Abnahmestelle",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Zähler",
                "verbose_name_plural": "historical Zähler",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.AddField(
            model_name="contract",
            name="supply_point",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="contracts",
                to="contracts.supplypoint",
                verbose_name="Abnahmestelle",
            ),
        ),
        migrations.AddField(
            model_name="building",
            name="supply_point",
            field=models.OneToOneField(
                help_text="Die Abnahmestelle mit dem Hauptzähler.",
                on_delete=django.db.models.deletion.PROTECT,
                related_name="as_building",
                to="contracts.supplypoint",
                verbose_name="Gebäude",
            ),
        ),
        migrations.CreateModel(
            name="HistoricalTariffVersion",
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
                        blank=True,
                        help_text="Leer: von Anfang an.",
                        null=True,
                        verbose_name="Gültig ab",
                    ),
                ),
                ("text", models.TextField(verbose_name="Preisklausel")),
                (
                    "is_draft",
                    models.BooleanField(
                        default=False,
                        help_text="Ein Entwurf gilt nur in „Was wäre, wenn“.",
                        verbose_name="Entwurf",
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
                    "tariff",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Tariffassung",
                "verbose_name_plural": "historical Tariffassungen",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalPriceDecision",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("change_date", models.DateField(verbose_name="Änderungstermin")),
                (
                    "price_name",
                    models.CharField(
                        blank=True,
                        help_text="Leer: alle Preise.",
                        max_length=120,
                        verbose_name="Preis",
                    ),
                ),
                (
                    "value",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Leer: Der bisherige Preis bleibt.",
                        null=True,
                        verbose_name="Festgesetzter Wert",
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        help_text="Steht auf der Rechnung.", max_length=200, verbose_name="Grund"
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
                    "tariff",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Verzicht auf eine Anpassung",
                "verbose_name_plural": "historical Verzichte und festgesetzte Preise",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalContractChange",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("valid_from", models.DateField(verbose_name="Gültig ab")),
                (
                    "capacity",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Leistung kW",
                    ),
                ),
                (
                    "cycle",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        choices=[
                            (12, "jährlich"),
                            (6, "halbjährlich"),
                            (3, "vierteljährlich"),
                            (1, "monatlich"),
                        ],
                        null=True,
                        verbose_name="Turnus",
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
                    "tariff",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Vertragsänderung",
                "verbose_name_plural": "historical Vertragsänderungen",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalContract",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(db_index=True, max_length=30, verbose_name="Vertragsnummer"),
                ),
                ("start", models.DateField(verbose_name="Lieferbeginn")),
                ("end", models.DateField(blank=True, null=True, verbose_name="Lieferende")),
                (
                    "billed_until",
                    models.DateField(
                        blank=True,
                        help_text="Der letzte Tag, den ein früheres System abgerechnet hat.",
                        null=True,
                        verbose_name="Abgerechnet bis",
                    ),
                ),
                (
                    "first_supply",
                    models.DateField(
                        blank=True,
                        help_text="Nur bei einem übernommenen Vertrag: Preiskette und Laufzeit zählen ab diesem Tag.",
                        null=True,
                        verbose_name="Erste Lieferung",
                    ),
                ),
                (
                    "signed_on",
                    models.DateField(blank=True, null=True, verbose_name="Unterschrieben am"),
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
                        verbose_name="Abrechnungsjahr ab",
                    ),
                ),
                (
                    "cycle",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (12, "jährlich"),
                            (6, "halbjährlich"),
                            (3, "vierteljährlich"),
                            (1, "monatlich"),
                        ],
                        default=12,
                        verbose_name="Turnus",
                    ),
                ),
                (
                    "capacity",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Leistung kW",
                    ),
                ),
                (
                    "instalment",
                    heatutility.fields.MoneyField(
                        default=Decimal("0.00"),
                        help_text="Brutto im Monat. Bei 0 gibt es keine Abschläge, bis Sie einen festlegen.",
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Erster Abschlag",
                    ),
                ),
                (
                    "instalments_from",
                    models.DateField(
                        blank=True,
                        help_text="Leer: ab dem ersten vollen Monat.",
                        null=True,
                        verbose_name="Abschläge ab",
                    ),
                ),
                (
                    "prepays_from",
                    models.DateField(
                        blank=True,
                        help_text="Zwölf Abschläge sind dann am Monatsanfang fällig.",
                        null=True,
                        verbose_name="Vorauszahlung ab",
                    ),
                ),
                (
                    "expected_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Für den Vorschlag des ersten Abschlags.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Erwarteter Jahresverbrauch kWh",
                    ),
                ),
                (
                    "term_years",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Leer: wie im Tarif.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(50),
                        ],
                        verbose_name="Laufzeit in Jahren",
                    ),
                ),
                (
                    "term_ends",
                    models.DateField(
                        blank=True,
                        help_text="Leer: wie im Tarif.",
                        null=True,
                        verbose_name="Erste Laufzeit bis",
                    ),
                ),
                (
                    "is_void",
                    models.BooleanField(default=False, editable=False, verbose_name="Ungültig"),
                ),
                (
                    "sets_off_credit",
                    models.BooleanField(
                        default=False,
                        help_text="Mit dem nächsten Abschlag. Sonst wird es ausgezahlt.",
                        verbose_name="Guthaben verrechnen",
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
                    "customer",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.customer",
                        verbose_name="Kunde",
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
                    "recipient",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        help_text="Etwa eine Hausverwaltung. Leer: an den Kunden.",
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.customer",
                        verbose_name="Post an",
                    ),
                ),
                (
                    "supply_point",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.supplypoint",
                        verbose_name="Abnahmestelle",
                    ),
                ),
                (
                    "tariff",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Vertrag",
                "verbose_name_plural": "historical Verträge",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalCharge",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=80, verbose_name="Leistung")),
                (
                    "valid_from",
                    models.DateField(
                        blank=True,
                        help_text="Leer: von Anfang an.",
                        null=True,
                        verbose_name="Gültig ab",
                    ),
                ),
                (
                    "flat",
                    heatutility.fields.MoneyField(
                        default=Decimal("0.00"),
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Pauschale netto",
                    ),
                ),
                ("at_cost", models.BooleanField(default=False, verbose_name="Zuzüglich Aufwand")),
                (
                    "vat",
                    models.CharField(
                        choices=[
                            ("none", "keine"),
                            ("standard", "Regelsatz"),
                            ("heat", "wie Wärme"),
                        ],
                        default="standard",
                        max_length=10,
                        verbose_name="Umsatzsteuer",
                    ),
                ),
                (
                    "hours_from",
                    models.TimeField(blank=True, null=True, verbose_name="Geschäftszeit von"),
                ),
                (
                    "hours_until",
                    models.TimeField(blank=True, null=True, verbose_name="Geschäftszeit bis"),
                ),
                (
                    "flat_after_hours",
                    heatutility.fields.MoneyField(
                        blank=True,
                        help_text="Gilt auch samstags, sonntags und an Feiertagen.",
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Pauschale außerhalb der Geschäftszeit",
                    ),
                ),
                (
                    "signed_after",
                    models.DateField(
                        blank=True,
                        null=True,
                        verbose_name="Vorschlagen bei Vertragsschluss nach dem",
                    ),
                ),
                (
                    "is_building_work",
                    models.BooleanField(
                        default=False,
                        help_text="Die Rechnung nennt dann die Pflicht, sie aufzubewahren.",
                        verbose_name="Arbeit am Grundstück",
                    ),
                ),
                (
                    "cap_factor",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Für eine Vertragsstrafe (§ 23 AVBFernwärmeV): 2.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Höchstens das Vielfache des Höchstverbrauchs",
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
                    "tariff",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Entgelt",
                "verbose_name_plural": "historical Entgelte",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalBuilding",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField(verbose_name="Lieferbeginn")),
                ("end", models.DateField(blank=True, null=True, verbose_name="Lieferende")),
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
                        verbose_name="Abrechnungsjahr ab",
                    ),
                ),
                (
                    "capacity",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Leistung kW",
                    ),
                ),
                (
                    "heating_percent",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(50),
                            django.core.validators.MaxValueValidator(100),
                        ],
                        verbose_name="Verbrauchsanteil Heizung %",
                    ),
                ),
                (
                    "hot_water_percent",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(50),
                            django.core.validators.MaxValueValidator(100),
                        ],
                        verbose_name="Verbrauchsanteil Warmwasser %",
                    ),
                ),
                (
                    "more_is_agreed",
                    models.BooleanField(
                        default=False,
                        help_text="§ 10 HeizkostenV.",
                        verbose_name="Mehr als 70 % vereinbart",
                    ),
                ),
                (
                    "has_hot_water",
                    models.BooleanField(default=True, verbose_name="Zentrales Warmwasser"),
                ),
                (
                    "temperature",
                    heatutility.fields.NumberField(
                        default=Decimal("60"),
                        validators=[
                            django.core.validators.MinValueValidator(20),
                            django.core.validators.MaxValueValidator(95),
                        ],
                        verbose_name="Warmwassertemperatur",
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
                    "supply_point",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        help_text="Die Abnahmestelle mit dem Hauptzähler.",
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.supplypoint",
                        verbose_name="Gebäude",
                    ),
                ),
                (
                    "tariff",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical Gebäude",
                "verbose_name_plural": "historical Gebäude",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.AddField(
            model_name="contract",
            name="tariff",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="contracts",
                to="contracts.tariff",
                verbose_name="Tarif",
            ),
        ),
        migrations.AddField(
            model_name="building",
            name="tariff",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="buildings",
                to="contracts.tariff",
                verbose_name="Tarif",
            ),
        ),
        migrations.CreateModel(
            name="Transfer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="Stichtag")),
                (
                    "kind",
                    models.CharField(
                        choices=[("sale", "Verkauf"), ("move", "Mieterwechsel")],
                        default="sale",
                        max_length=10,
                        verbose_name="Art",
                    ),
                ),
                (
                    "entry_declared_on",
                    models.DateField(
                        blank=True,
                        help_text="Der Tag der schriftlichen Erklärung des Käufers.",
                        null=True,
                        verbose_name="Eintritt erklärt am",
                    ),
                ),
                ("before", models.TextField(default="{}", editable=False)),
                (
                    "new",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="transfer_in",
                        to="contracts.contract",
                        verbose_name="Neuer Vertrag",
                    ),
                ),
                (
                    "old",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="transfer_out",
                        to="contracts.contract",
                        verbose_name="Bisheriger Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Kundenwechsel",
                "verbose_name_plural": "Kundenwechsel",
            },
        ),
        migrations.CreateModel(
            name="BuildingParameter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60, verbose_name="Parameter")),
                ("value", heatutility.fields.NumberField(verbose_name="Wert")),
                ("valid_from", models.DateField(blank=True, null=True, verbose_name="Gültig ab")),
                (
                    "building",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="parameters",
                        to="contracts.building",
                        verbose_name="Gebäude",
                    ),
                ),
            ],
            options={
                "verbose_name": "Parameter des Tarifs",
                "verbose_name_plural": "Parameter des Tarifs",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("building", "name", "valid_from"), name="one_building_parameter"
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("valid_from__isnull", True)),
                        fields=("building", "name"),
                        name="one_undated_building_parameter",
                        violation_error_message="Diesen Eintrag gibt es schon.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="ChainFactor",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "old_base",
                    models.PositiveSmallIntegerField(
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Altes Basisjahr",
                    ),
                ),
                (
                    "new_base",
                    models.PositiveSmallIntegerField(
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Neues Basisjahr",
                    ),
                ),
                (
                    "factor",
                    heatutility.fields.NumberField(
                        help_text="Alter Wert × Faktor = neuer Wert.",
                        validators=[heatutility.fields.positive],
                        verbose_name="Faktor",
                    ),
                ),
                (
                    "series",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="chain_factors",
                        to="contracts.indexseries",
                        verbose_name="Reihe",
                    ),
                ),
            ],
            options={
                "verbose_name": "Verkettungsfaktor",
                "verbose_name_plural": "Verkettungsfaktoren",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("series", "old_base", "new_base"), name="one_chain_factor"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="IndexValue",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "span",
                    models.CharField(
                        help_text="2024, 2024-Q1, 2024-03 oder ein Datum: der Wert dieses Tages oder ab diesem Tag.",
                        max_length=20,
                        verbose_name="Zeitraum",
                    ),
                ),
                ("value", heatutility.fields.NumberField(verbose_name="Wert")),
                (
                    "base_year",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Leer: das Basisjahr, das der Tarif nennt.",
                        null=True,
                        validators=[heatutility.fields.plausible_year],
                        verbose_name="Basisjahr",
                    ),
                ),
                (
                    "series",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="values",
                        to="contracts.indexseries",
                        verbose_name="Reihe",
                    ),
                ),
            ],
            options={
                "verbose_name": "Indexwert",
                "verbose_name_plural": "Indexwerte",
                "ordering": ("series__key", "base_year", "span"),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("series", "span", "base_year"), name="one_index_value"
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("base_year__isnull", True)),
                        fields=("series", "span"),
                        name="one_undated_index_value",
                        violation_error_message="Diesen Eintrag gibt es schon.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="NetworkYear",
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
                        validators=[heatutility.fields.plausible_year], verbose_name="Jahr"
                    ),
                ),
                (
                    "fuel_cost",
                    heatutility.fields.MoneyField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Brennstoffkosten EUR",
                    ),
                ),
                (
                    "fuel_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Brennstoffmenge kWh",
                    ),
                ),
                (
                    "power_cost",
                    heatutility.fields.MoneyField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Stromkosten EUR",
                    ),
                ),
                (
                    "heat_sold_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Ohne Angabe gilt die Summe aller Verträge des Netzes.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Wärmeabsatz kWh",
                    ),
                ),
                (
                    "energy_mix",
                    models.CharField(
                        blank=True,
                        help_text="Etwa: Holz 85 %, Heizöl 15 %.",
                        max_length=300,
                        validators=[contracts.models.places.shares_add_up],
                        verbose_name="Energieträger",
                    ),
                ),
                (
                    "technology_mix",
                    models.CharField(
                        blank=True,
                        help_text="Etwa: Heizkessel 70 %, Kraft-Wärme-Kopplung 30 %.",
                        max_length=300,
                        validators=[contracts.models.places.shares_add_up],
                        verbose_name="Erzeugung",
                    ),
                ),
                (
                    "greenhouse_tonnes",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Treibhausgase t",
                    ),
                ),
                (
                    "levies",
                    models.CharField(
                        blank=True,
                        help_text="Was außer der Umsatzsteuer im Preis steckt, oder „keine“.",
                        max_length=300,
                        verbose_name="Steuern und Abgaben",
                    ),
                ),
                (
                    "primary_energy_factor",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Primärenergiefaktor",
                    ),
                ),
                (
                    "renewable_percent",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.percentage],
                        verbose_name="Erneuerbare %",
                    ),
                ),
                (
                    "origin_proof",
                    models.CharField(
                        blank=True,
                        help_text="Nur wenn Sie einen Anteil zugesagt haben.",
                        max_length=300,
                        verbose_name="Herkunftsnachweis",
                    ),
                ),
                (
                    "losses_mwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Netzverluste MWh",
                    ),
                ),
                (
                    "degree_days",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Der gemessene Wert des Jahres, etwa vom Deutschen Wetterdienst.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Gradtagzahl",
                    ),
                ),
                (
                    "average_consumer_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Leer: aus den Zählerständen des Netzes.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Durchschnitt Verbraucher kWh",
                    ),
                ),
                (
                    "average_business_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Durchschnitt Unternehmer kWh",
                    ),
                ),
                (
                    "fuel",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("gas", "Erdgas"),
                            ("oil", "Heizöl"),
                            ("lpg", "Flüssiggas"),
                            ("none", "keiner"),
                        ],
                        max_length=5,
                        verbose_name="Brennstoff mit CO2-Preis",
                    ),
                ),
                (
                    "fossil_kwh",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Erdgas nach Brennwert, sonst nach Heizwert. Leer: die ganze Brennstoffmenge.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Davon verbrannt kWh",
                    ),
                ),
                (
                    "emission_factor",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Auf den Heizwert. Leer: der Standardwert des Brennstoffs.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Emissionsfaktor kg/kWh",
                    ),
                ),
                (
                    "green_fuel_ct",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Nur bei Anlagen nach § 43 Abs. 1 GModG.",
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Grüner Brennstoff ct/kWh",
                    ),
                ),
                (
                    "network",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="years",
                        to="contracts.network",
                        verbose_name="Netz",
                    ),
                ),
            ],
            options={
                "verbose_name": "Netzjahr",
                "verbose_name_plural": "Netzjahre",
                "ordering": ("network", "-year"),
                "constraints": [
                    models.UniqueConstraint(fields=("network", "year"), name="one_network_year")
                ],
            },
        ),
        migrations.CreateModel(
            name="Parameter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60, verbose_name="Parameter")),
                ("value", heatutility.fields.NumberField(verbose_name="Wert")),
                (
                    "valid_from",
                    models.DateField(
                        blank=True,
                        help_text="Leer: von Anfang an.",
                        null=True,
                        verbose_name="Gültig ab",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="parameters",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
            ],
            options={
                "verbose_name": "Parameter",
                "verbose_name_plural": "Parameter",
                "ordering": ("contract", "name", "valid_from"),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("contract", "name", "valid_from"), name="one_parameter"
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("valid_from__isnull", True)),
                        fields=("contract", "name"),
                        name="one_undated_parameter",
                        violation_error_message="Diesen Eintrag gibt es schon.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "day",
                    models.DateField(
                        validators=[heatutility.fields.not_far_ahead], verbose_name="Datum"
                    ),
                ),
                (
                    "value",
                    heatutility.fields.NumberField(
                        validators=[heatutility.fields.not_negative], verbose_name="Stand"
                    ),
                ),
                (
                    "estimate_reason",
                    models.CharField(
                        blank=True,
                        help_text="Leer bei einem abgelesenen Stand. Der Grund steht auf der Rechnung.",
                        max_length=300,
                        verbose_name="Geschätzt, weil",
                    ),
                ),
                (
                    "meter",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="readings",
                        to="contracts.meter",
                        verbose_name="Zähler",
                    ),
                ),
            ],
            options={
                "verbose_name": "Zählerstand",
                "verbose_name_plural": "Zählerstände",
                "constraints": [
                    models.UniqueConstraint(fields=("meter", "day"), name="one_reading_a_day")
                ],
            },
        ),
        migrations.CreateModel(
            name="Ownership",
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
                        blank=True,
                        help_text="Leer: von Anfang an.",
                        null=True,
                        verbose_name="Gültig ab",
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="ownerships",
                        to="contracts.customer",
                        verbose_name="Eigentümer",
                    ),
                ),
                (
                    "supply_point",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="ownerships",
                        to="contracts.supplypoint",
                        verbose_name="Abnahmestelle",
                    ),
                ),
            ],
            options={
                "verbose_name": "Eigentümer",
                "verbose_name_plural": "Eigentümer",
                "ordering": ("supply_point", "valid_from"),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("supply_point", "valid_from"), name="one_owner"
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("valid_from__isnull", True)),
                        fields=("supply_point",),
                        name="one_undated_owner",
                        violation_error_message="Diesen Eintrag gibt es schon.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="PriceDecision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("change_date", models.DateField(verbose_name="Änderungstermin")),
                (
                    "price_name",
                    models.CharField(
                        blank=True,
                        help_text="Leer: alle Preise.",
                        max_length=120,
                        verbose_name="Preis",
                    ),
                ),
                (
                    "value",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Leer: Der bisherige Preis bleibt.",
                        null=True,
                        verbose_name="Festgesetzter Wert",
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        help_text="Steht auf der Rechnung.", max_length=200, verbose_name="Grund"
                    ),
                ),
                (
                    "tariff",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="decisions",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "Verzicht auf eine Anpassung",
                "verbose_name_plural": "Verzichte und festgesetzte Preise",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("tariff", "change_date", "price_name"), name="one_price_decision"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="ContractChange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("valid_from", models.DateField(verbose_name="Gültig ab")),
                (
                    "capacity",
                    heatutility.fields.NumberField(
                        blank=True,
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Leistung kW",
                    ),
                ),
                (
                    "cycle",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        choices=[
                            (12, "jährlich"),
                            (6, "halbjährlich"),
                            (3, "vierteljährlich"),
                            (1, "monatlich"),
                        ],
                        null=True,
                        verbose_name="Turnus",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="changes",
                        to="contracts.contract",
                        verbose_name="Vertrag",
                    ),
                ),
                (
                    "tariff",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="changes",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "Vertragsänderung",
                "verbose_name_plural": "Vertragsänderungen",
                "ordering": ("contract", "valid_from"),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("contract", "valid_from"), name="one_change_a_day"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Charge",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=80, verbose_name="Leistung")),
                (
                    "valid_from",
                    models.DateField(
                        blank=True,
                        help_text="Leer: von Anfang an.",
                        null=True,
                        verbose_name="Gültig ab",
                    ),
                ),
                (
                    "flat",
                    heatutility.fields.MoneyField(
                        default=Decimal("0.00"),
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Pauschale netto",
                    ),
                ),
                ("at_cost", models.BooleanField(default=False, verbose_name="Zuzüglich Aufwand")),
                (
                    "vat",
                    models.CharField(
                        choices=[
                            ("none", "keine"),
                            ("standard", "Regelsatz"),
                            ("heat", "wie Wärme"),
                        ],
                        default="standard",
                        max_length=10,
                        verbose_name="Umsatzsteuer",
                    ),
                ),
                (
                    "hours_from",
                    models.TimeField(blank=True, null=True, verbose_name="Geschäftszeit von"),
                ),
                (
                    "hours_until",
                    models.TimeField(blank=True, null=True, verbose_name="Geschäftszeit bis"),
                ),
                (
                    "flat_after_hours",
                    heatutility.fields.MoneyField(
                        blank=True,
                        help_text="Gilt auch samstags, sonntags und an Feiertagen.",
                        null=True,
                        validators=[heatutility.fields.not_negative],
                        verbose_name="Pauschale außerhalb der Geschäftszeit",
                    ),
                ),
                (
                    "signed_after",
                    models.DateField(
                        blank=True,
                        null=True,
                        verbose_name="Vorschlagen bei Vertragsschluss nach dem",
                    ),
                ),
                (
                    "is_building_work",
                    models.BooleanField(
                        default=False,
                        help_text="Die Rechnung nennt dann die Pflicht, sie aufzubewahren.",
                        verbose_name="Arbeit am Grundstück",
                    ),
                ),
                (
                    "cap_factor",
                    heatutility.fields.NumberField(
                        blank=True,
                        help_text="Für eine Vertragsstrafe (§ 23 AVBFernwärmeV): 2.",
                        null=True,
                        validators=[heatutility.fields.positive],
                        verbose_name="Höchstens das Vielfache des Höchstverbrauchs",
                    ),
                ),
                (
                    "tariff",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="charges",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "Entgelt",
                "verbose_name_plural": "Entgelte",
                "ordering": ("tariff", "name", "valid_from"),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("tariff", "name", "valid_from"), name="one_charge"
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("valid_from__isnull", True)),
                        fields=("tariff", "name"),
                        name="one_undated_charge",
                        violation_error_message="Diesen Eintrag gibt es schon.",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="TariffVersion",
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
                        blank=True,
                        help_text="Leer: von Anfang an.",
                        null=True,
                        verbose_name="Gültig ab",
                    ),
                ),
                ("text", models.TextField(verbose_name="Preisklausel")),
                (
                    "is_draft",
                    models.BooleanField(
                        default=False,
                        help_text="Ein Entwurf gilt nur in „Was wäre, wenn“.",
                        verbose_name="Entwurf",
                    ),
                ),
                (
                    "tariff",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="versions",
                        to="contracts.tariff",
                        verbose_name="Tarif",
                    ),
                ),
            ],
            options={
                "verbose_name": "Tariffassung",
                "verbose_name_plural": "Tariffassungen",
                "ordering": ("tariff", models.OrderBy(models.F("valid_from"), nulls_first=True)),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("tariff", "valid_from"), name="one_tariff_version"
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("valid_from__isnull", True)),
                        fields=("tariff",),
                        name="one_undated_tariff_version",
                        violation_error_message="Diesen Eintrag gibt es schon.",
                    ),
                ],
            },
        ),
    ]
