"""The tables that all apps share: number series, row counts, sent forms, jobs and backups."""

import uuid
from pathlib import Path

from django.db import models
from django.urls import reverse

from heatutility.values.calendars import german_moment


class Counter(models.Model):
    """The last number given out in a series."""

    name = models.CharField(max_length=40, primary_key=True)
    last = models.PositiveIntegerField(default=0)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class RowCount(models.Model):
    """So many rows were added to an append-only table. `verify` adds these up to notice removals.

    Each insert adds a row here instead of raising one total, so that writers never wait for it.
    """

    table = models.CharField(max_length=60)
    added = models.PositiveBigIntegerField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.table


class Submission(models.Model):
    """A form that was sent, so that sending it again does nothing."""

    key = models.CharField(max_length=64, primary_key=True)
    day = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.key


class Job(models.Model):
    """Long work that a worker does while staff watch its progress, or leave."""

    class State(models.TextChoices):
        WAITING = "waiting", "wartet"
        RUNNING = "running", "läuft"
        DONE = "done", "fertig"
        FAILED = "failed", "fehlgeschlagen"

    kind = models.CharField(max_length=60)
    title = models.CharField("Auftrag", max_length=200)
    arguments = models.TextField(default="{}")
    once_key = models.CharField(max_length=80, null=True, unique=True)
    state = models.CharField("Stand", max_length=10, choices=State, default=State.WAITING)
    step = models.CharField("Schritt", max_length=100, blank=True)
    done = models.PositiveIntegerField(default=0)
    total = models.PositiveIntegerField(default=0)
    attempts = models.PositiveIntegerField(default=0)
    report = models.TextField("Ergebnis", blank=True)
    next_url = models.CharField(max_length=200, blank=True)
    next_label = models.CharField(max_length=100, blank=True)
    started_by = models.CharField("Gestartet von", max_length=150, blank=True)
    created_at = models.DateTimeField("Gestartet", auto_now_add=True)
    seen_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = "Auftrag"
        verbose_name_plural = "Aufträge"
        ordering = ("-pk",)
        default_permissions = ("view",)

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("admin:heatutility_job_change", args=[self.pk])

    @property
    def is_over(self) -> bool:
        return self.state in (self.State.DONE, self.State.FAILED)


class JobNote(models.Model):
    """Part of what an unfinished job has done. See `heatutility.job_notes`."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="notes")
    topic = models.CharField(max_length=40)
    values = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.topic


class SharedRun(models.Model):
    """A run that several processes are working on. See `heatutility.parallel`."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    job = models.ForeignKey(Job, models.CASCADE, null=True, related_name="runs")
    kind = models.CharField(max_length=60)
    order = models.TextField()
    began_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.kind


class Batch(models.Model):
    run = models.ForeignKey(SharedRun, models.CASCADE, related_name="batches")
    position = models.PositiveIntegerField()
    size = models.PositiveIntegerField()
    taken_at = models.DateTimeField(null=True)
    result = models.TextField(null=True)
    """Written in the transaction that stores the batch."""
    keys = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.position)


class Backup(models.Model):
    """An archive that this installation has written and read back."""

    location = models.TextField("Datei", unique=True)
    made_at = models.DateTimeField("Stand")
    size = models.PositiveBigIntegerField()
    is_daily = models.BooleanField(default=False)
    """Only these are deleted when they have grown old."""
    description = models.TextField()
    faults = models.TextField(blank=True)
    """What was damaged in the data when it was backed up."""

    class Meta:
        verbose_name = "Sicherung"
        verbose_name_plural = "Sicherungen"
        ordering = ("-made_at", "-pk")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"Sicherung vom {german_moment(self.made_at)}"

    def get_absolute_url(self) -> str:
        return reverse("admin:heatutility_backup_change", args=[self.pk])

    @property
    def path(self) -> Path:
        return Path(self.location)


class Restoration(models.Model):
    """A backup was restored. What went out after it is missing here, so staff are asked."""

    backup_made_at = models.DateTimeField()
    restored_at = models.DateTimeField(auto_now_add=True)
    description = models.TextField()
    answered_by = models.CharField(max_length=150, blank=True)
    last_sepa_day = models.DateField(null=True)
    """When the bank was to execute the last SEPA file that is missing here."""
    caught_up_by = models.CharField(max_length=150, blank=True)
    """Who has said that what those files moved is booked."""

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Sicherung vom {german_moment(self.backup_made_at)}"


class SkippedNumbers(models.Model):
    """They went out after a backup that was then restored, and are never given out again."""

    restoration = models.ForeignKey(Restoration, models.PROTECT, related_name="skipped")
    series = models.CharField(max_length=40)
    first = models.PositiveIntegerField()
    last = models.PositiveIntegerField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        numbers = dict.fromkeys(f"{self.series}-{count:05}" for count in (self.first, self.last))
        return " bis ".join(numbers)
