import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("heatutility", "0003_submissions"),
    ]

    operations = [
        migrations.CreateModel(
            name="Backup",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("location", models.TextField(unique=True, verbose_name="Datei")),
                ("made_at", models.DateTimeField(verbose_name="Stand")),
                ("size", models.PositiveBigIntegerField()),
                ("is_daily", models.BooleanField(default=False)),
                ("description", models.TextField()),
                ("faults", models.TextField(blank=True)),
            ],
            options={
                "verbose_name": "Sicherung",
                "verbose_name_plural": "Sicherungen",
                "ordering": ("-made_at", "-pk"),
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="Restoration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("backup_made_at", models.DateTimeField()),
                ("restored_at", models.DateTimeField(auto_now_add=True)),
                ("description", models.TextField()),
                ("answered_by", models.CharField(blank=True, max_length=150)),
                ("last_sepa_day", models.DateField(null=True)),
                ("caught_up_by", models.CharField(blank=True, max_length=150)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="JobNote",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("topic", models.CharField(max_length=40)),
                ("values", models.TextField()),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="notes",
                        to="heatutility.job",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="SkippedNumbers",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("series", models.CharField(max_length=40)),
                ("first", models.PositiveIntegerField()),
                ("last", models.PositiveIntegerField()),
                (
                    "restoration",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="skipped",
                        to="heatutility.restoration",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
    ]
