"""The work that billing does in the background."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Q
from django.urls import reverse
from django.utils import timezone

from billing.bank import sepa
from billing.documents import archive, correspondence, mailing
from billing.documents.dispatch import dispatch, render_on_workers
from billing.jobs import issuing_job, proposing_job
from billing.lifecycle import plans
from billing.models import Delivery, MailServer
from billing.notices import circulars, monthly, prices
from billing.runs import drafting, instalment_run, issuing
from contracts.models import Supplier
from heatutility import job_notes
from heatutility.backups import holds
from heatutility.celery import app
from heatutility.jobs import Outcome, Steps, daily, job, whenever
from heatutility.values.calendars import today as current_day
from heatutility.values.numbers import counted
from heatutility.values.periods import DAY


@app.task
def render_documents(ids: list[int]) -> None:
    archive.render(ids)


def drafted_text(result: drafting.Drafted) -> str:
    text = f"{counted(result.drafts, 'Entwurf liegt', 'Entwürfe liegen')} zur Prüfung bereit."
    if result.held:
        text += f" {counted(result.held, 'Vertrag ist', 'Verträge sind')} zurückgestellt."
    return text


def issued_text(result: issuing.Issuance) -> str:
    text = f"{counted(len(result.documents), 'Rechnung', 'Rechnungen')} ausgestellt."
    if result.redrafted:
        text += (
            "\nSeit dem Entwurf haben sich Angaben geändert. Neu entworfen und nicht ausgestellt: "
            f"Vertrag {', '.join(result.redrafted)}."
        )
    if result.doubted:
        text += (
            "\nWegen eines unplausiblen Preises nicht ausgestellt: "
            f"Vertrag {', '.join(result.doubted)}. {drafting.CONFIRM_ADVICE}"
        )
    return text


@job("billing.draft", "Abrechnung entwerfen", drafting.Run)
def draft_invoices(run: drafting.Run, steps: Steps) -> Outcome:
    result = drafting.draft(run=run, progress=steps("Abnahmestellen berechnen"))
    text = drafted_text(result)
    if result.held and not result.drafts:
        return Outcome(text, reverse("admin:billing_hold_changelist"), "Ansehen, was fehlt")
    return Outcome(text, reverse("admin:billing_draft_changelist"), "Entwürfe prüfen")


issue_invoices = issuing_job(
    "billing.issue",
    "Rechnungen ausstellen",
    issue=issuing.issue,
    step="Rechnungen ausstellen",
    report=issued_text,
    next_page="admin:billing_invoice_changelist",
    next_label="Zu den Rechnungen",
)


def post_and_draft(today: date, steps: Steps) -> drafting.Drafted:
    instalment_run.post_all(today=today, progress=steps("Abschläge buchen"))
    run = drafting.Run(until=today - DAY, day=today, provisional=None)
    return drafting.draft(run=run, progress=steps("Abnahmestellen berechnen"))


@proposing_job("billing.daily", "Tägliche Abrechnungsprüfung")
def daily_billing(today: date, steps: Steps) -> Outcome:
    """Posts instalments and drafts whatever has become billable or correctable. Never issues."""
    result = post_and_draft(today, steps)
    render_on_workers(steps("PDF-Dateien nachholen"))
    text = drafted_text(result)
    return Outcome(text, reverse("admin:billing_draft_changelist"), "Entwürfe prüfen")


@job("billing.adjust", "Abschläge anpassen", plans.Adjustment)
def adjust_instalments(order: plans.Adjustment, steps: Steps) -> Outcome:
    earlier = len(correspondence.ISSUED.noted())
    changed = plans.adjust_to_prices(order, keep=True, progress=steps("Abnahmestellen prüfen"))
    text = f"{counted(earlier + len(changed), 'Abschlag ist', 'Abschläge sind')} angepasst."
    return Outcome(text, reverse("admin:billing_document_changelist"), "Zu den Briefen")


@dataclass(frozen=True)
class SepaRun:
    day: date
    """When the bank is to execute the file."""
    today: date
    user: str

    @property
    def running_on(self) -> date:
        """Later than `today` if the machine was off in between, so that nothing is backdated."""
        job = job_notes.current_job()
        return (
            self.today + (current_day() - timezone.localdate(job.created_at)) if job else self.today
        )


def announced_text(letters: int) -> str:
    return (
        f"{counted(letters, 'Brief kündigt', 'Briefe kündigen')} Lastschriften an. "
        "Was davon per Post geht, muss noch heute hinaus."
    )


def _sepa_outcome(result: sepa.Result) -> Outcome:
    files = [str(file) for file in result.files] or ["Es gab nichts, was in eine Datei gehört."]
    letters = [announced_text(result.letters)] if result.letters else []
    text = "\n".join([*files, *letters, *result.notes])
    if letters and not result.files:
        return Outcome(text, reverse("admin:billing_printfile_changelist"), "Zu den Druckdateien")
    if len(result.files) == 1:
        return Outcome(text, result.files[0].get_absolute_url(), "Zur Datei")
    return Outcome(text, reverse("admin:billing_sepafile_changelist"), "Zu den Dateien")


@job("billing.collect", "Lastschriften einziehen", SepaRun)
def collect_debits(run: SepaRun, steps: Steps) -> Outcome:
    progress = steps("Konten prüfen")
    result = sepa.collect(day=run.day, today=run.running_on, user=run.user, progress=progress)
    if result.letters:
        dispatch(steps)
    return _sepa_outcome(result)


@job("billing.refund", "Guthaben erstatten", SepaRun)
def refund_credits(run: SepaRun, steps: Steps) -> Outcome:
    progress = steps("Konten prüfen")
    result = sepa.refund(day=run.day, today=run.running_on, user=run.user, progress=progress)
    return _sepa_outcome(result)


@job("billing.print", "Druckdatei erstellen", date)
def merge_post(today: date, steps: Steps) -> Outcome:
    dispatch(steps, also_left_over=True)
    return Outcome(
        "Die Post ist gebündelt.",
        reverse("admin:billing_printfile_changelist"),
        "Zu den Druckdateien",
    )


@whenever(mailing.is_due)
@job("billing.mail", "E-Mails versenden", date)
def send_mail(today: date, steps: Steps) -> Outcome:
    this_job = job_notes.current_job()
    began = this_job.created_at if this_job else timezone.now()
    count = mailing.send_mail(progress=steps("E-Mails versenden"))
    lines = [f"{counted(count, 'E-Mail', 'E-Mails')} versandt."]
    if not MailServer.is_set_up():
        lines = ["Es ist kein Mailserver eingerichtet. Die Briefe warten auf den Druck."]
    troubled = Delivery.objects.filter(Q(changed_at__gte=began) | Q(tried_at__gte=began))
    for state, problem, number in (
        troubled.exclude(problem="").values_list("state", "problem").annotate(Count("pk"))[:10]
    ):
        lines.append(f"{number} × {Delivery.State(state).label}: {problem}")
    return Outcome("\n".join(lines), reverse("admin:billing_delivery_changelist"), "Zum Versand")


@daily
@job("billing.monthly", "Monatliche Verbrauchsinformation", date)
def monthly_information(today: date, steps: Steps) -> Outcome:
    if holds.unanswered().exists():
        return Outcome("Die Briefe warten, bis gesagt ist, was seit der Sicherung hinausging.")
    count = 0
    if Supplier.objects.exists():
        count = monthly.inform(today=today, progress=steps("Zählerstände prüfen"))
    return Outcome(f"{counted(count, 'Brief', 'Briefe')} ausgestellt.")


@job("billing.prices", "Preisänderung mitteilen", prices.Announcement)
def announce_prices(order: prices.Announcement, steps: Steps) -> Outcome:
    count, reasons = prices.announce(order, steps("Briefe ausstellen"))
    dispatch(steps)
    text = "\n".join([f"{counted(count, 'Brief', 'Briefe')} ausgestellt.", *reasons])
    return Outcome(text, reverse("admin:billing_document_changelist"), "Zu den Briefen")


@job("billing.circular", "Brief schreiben", circulars.Circular)
def send_circular(circular: circulars.Circular, steps: Steps) -> Outcome:
    count = circulars.send(circular, steps("Briefe ausstellen"))
    dispatch(steps)
    text = f"{counted(count, 'Brief', 'Briefe')} ausgestellt."
    if had_it := len(circular.contracts) - count:
        text += f" {counted(had_it, 'Empfänger hat', 'Empfänger haben')} ihn heute schon erhalten."
    return Outcome(text, reverse("admin:billing_document_changelist"), "Zu den Briefen")
