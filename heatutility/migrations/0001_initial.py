from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Counter",
            fields=[
                ("name", models.CharField(max_length=40, primary_key=True, serialize=False)),
                ("last", models.PositiveIntegerField(default=0)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=60)),
                ("title", models.CharField(max_length=200, verbose_name="Auftrag")),
                ("arguments", models.TextField(default="{}")),
                ("once_key", models.CharField(max_length=80, null=True, unique=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "wartet"),
                            ("running", "läuft"),
                            ("done", "fertig"),
                            ("failed", "fehlgeschlagen"),
                        ],
                        default="waiting",
                        max_length=10,
                        verbose_name="Stand",
                    ),
                ),
                ("step", models.CharField(blank=True, max_length=100, verbose_name="Schritt")),
                ("done", models.PositiveIntegerField(default=0)),
                ("total", models.PositiveIntegerField(default=0)),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("report", models.TextField(blank=True, verbose_name="Ergebnis")),
                ("next_url", models.CharField(blank=True, max_length=200)),
                ("next_label", models.CharField(blank=True, max_length=100)),
                (
                    "started_by",
                    models.CharField(blank=True, max_length=150, verbose_name="Gestartet von"),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="Gestartet")),
                ("seen_at", models.DateTimeField(auto_now_add=True)),
            ],
            options={
                "verbose_name": "Auftrag",
                "verbose_name_plural": "Aufträge",
                "ordering": ("-pk",),
                "default_permissions": ("view",),
            },
        ),
    ]
