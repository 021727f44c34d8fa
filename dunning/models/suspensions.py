"""A suspension of the supply: its grounds, its states and the steps between them."""

from datetime import date, timedelta

from django.db import models
from django.db.models import Q
from django.urls import reverse

from billing.models import Service
from contracts.models import Contract
from dunning.models.letters import Notice
from heatutility.db.records import MasterData
from heatutility.values.errors import Refused

WAITING_TIME = timedelta(days=15)
"""Two weeks from receipt end only with the end of their 14th day (BGB §§ 187, 188)."""


class State(models.TextChoices):
    THREATENED = "threatened", "angedroht"
    RELEASED = "released", "freigegeben"
    ORDERED = "ordered", "beauftragt"
    CARRIED_OUT = "carried_out", "gesperrt"
    RESTORED = "restored", "wiederhergestellt"
    WITHDRAWN = "withdrawn", "zurückgenommen"


NEXT_STATES: dict[str, tuple[State, ...]] = {
    State.THREATENED: (State.RELEASED, State.WITHDRAWN),
    State.RELEASED: (State.ORDERED, State.WITHDRAWN),
    State.ORDERED: (State.CARRIED_OUT, State.WITHDRAWN),
    State.CARRIED_OUT: (State.RESTORED,),
    State.RESTORED: (),
    State.WITHDRAWN: (),
}
PENDING = (State.THREATENED, State.RELEASED, State.ORDERED)
OPEN = (*PENDING, State.CARRIED_OUT)


class Ground(models.TextChoices):
    ARREARS = "arrears", "Zahlungsrückstand"
    ACCESS = "access", "Verweigerter Zutritt oder anderer Verstoß"
    DANGER = "danger", "Gefahr für Personen oder Anlagen"
    TAMPERING = "tampering", "Umgehung der Messung"
    DISTURBANCE = "disturbance", "Störung anderer Kunden"


WITHOUT_THREAT = (Ground.DANGER, Ground.TAMPERING, Ground.DISTURBANCE)


class Suspension(MasterData):
    """One case under AVBFernwärmeV § 33."""

    personal = ("facts", "decision", "closing_reason")

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="suspensions"
    )
    ground = models.CharField("Grund", max_length=15, choices=Ground)
    facts = models.TextField("Sachverhalt", blank=True)
    state = models.CharField("Stand", max_length=15, choices=State, default=State.THREATENED)
    changed_on = models.DateField("Seit")
    notice = models.OneToOneField(
        Notice, models.PROTECT, null=True, blank=True, related_name="suspension"
    )
    threatened_on = models.DateField("Angedroht am", null=True, blank=True)
    received_on = models.DateField("Zugegangen am", null=True, blank=True)
    decided_by = models.CharField("Entschieden von", max_length=150, blank=True)
    decision = models.TextField("Abwägung", blank=True)
    planned_for = models.DateField("Beauftragt für", null=True, blank=True)
    suspended_on = models.DateField("Gesperrt am", null=True, blank=True)
    closing_reason = models.CharField("Abgeschlossen, weil", max_length=300, blank=True)
    interruption = models.ForeignKey(
        Service, models.PROTECT, null=True, blank=True, related_name="+"
    )
    restoration = models.ForeignKey(
        Service, models.PROTECT, null=True, blank=True, related_name="+"
    )

    class Meta:
        verbose_name = "Sperre"
        verbose_name_plural = "Sperren"
        default_permissions = ("view", "change")
        constraints = (
            models.UniqueConstraint(
                fields=["contract", "ground"],
                condition=Q(state__in=[state.value for state in OPEN]),
                name="one_open_suspension",
                violation_error_message="Aus diesem Grund läuft schon ein Sperrverfahren.",
            ),
        )

    def __str__(self) -> str:
        return f"Sperre für Vertrag {self.contract}"

    def get_absolute_url(self) -> str:
        return reverse("admin:dunning_suspension_change", args=[self.pk])

    @property
    def earliest(self) -> date:
        """The first day on which the suspension may be released."""
        return self.received_on + WAITING_TIME if self.received_on else self.changed_on

    def can_become(self, state: State) -> bool:
        return state in NEXT_STATES[self.state]

    def become(self, state: State, day: date) -> None:
        """Changes the state without saving. Refuses a step that is out of order or backdated."""
        if not self.can_become(state):
            raise Refused(
                f"Die Sperre ist {self.get_state_display()} und kann nicht „{state.label}“ werden."
            )
        if day < self.changed_on and state != State.WITHDRAWN:
            raise Refused("Dieser Tag liegt vor dem vorigen Schritt.")
        self.state = state
        self.changed_on = max(day, self.changed_on)
