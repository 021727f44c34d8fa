"""Guided steps: a page explains what will happen, takes a form, and calls one service."""

import io
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from secrets import token_hex
from typing import IO, Any, ClassVar, Generic, TypeVar

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.widgets import AutocompleteSelect
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Model
from django.http import FileResponse, Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from unfold import widgets

from heatutility.admin.submissions import SentAgain, once
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block
from heatutility.values.calendars import today
from heatutility.values.errors import Refused
from heatutility.values.frozen import digest

M = TypeVar("M", bound=Model)
Data = dict[str, Any]

_WIDGETS = {
    forms.TextInput: widgets.UnfoldAdminTextInputWidget,
    forms.EmailInput: widgets.UnfoldAdminEmailInputWidget,
    forms.NumberInput: widgets.UnfoldAdminIntegerFieldWidget,
    forms.TimeInput: widgets.UnfoldAdminTextInputWidget,
    forms.Textarea: widgets.UnfoldAdminTextareaWidget,
    forms.CheckboxSelectMultiple: widgets.UnfoldAdminCheckboxSelectMultipleWidget,
    forms.RadioSelect: widgets.UnfoldAdminRadioSelectWidget,
    forms.Select: widgets.UnfoldAdminSelectWidget,
    forms.CheckboxInput: widgets.UnfoldBooleanWidget,
    forms.ClearableFileInput: widgets.UnfoldAdminFileFieldWidget,
}


class Form(forms.Form):
    """A plain form in the admin's look."""

    sections: ClassVar[dict[str, str]] = {}
    """Headings, by the name of the field that they stand above."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            styled(field)


def styled(field: forms.Field) -> forms.Field:
    """Gives the field the admin's version of its widget, if there is one, and returns it."""
    plain = field.widget
    if widget_class := _WIDGETS.get(type(plain)):
        attrs = {"rows": 3} if isinstance(plain, forms.Textarea) else plain.attrs
        field.widget = widget_class(attrs=attrs)
        field.widget.is_required = field.required
        if isinstance(plain, forms.widgets.ChoiceWidget):
            field.widget.choices = plain.choices
    return field


def searchable(model: type[Model], link: str, **options: Any) -> forms.ModelChoiceField[Any]:
    """Picks what the model's foreign key `link` points to, by typing."""
    field: Any = model._meta.get_field(link)
    widget = AutocompleteSelect(field, admin.site)
    return forms.ModelChoiceField(
        field.related_model._default_manager.all(), widget=widget, **options
    )


@dataclass(frozen=True)
class Button:
    title: str
    url: str
    primary: bool = False
    group: str = ""


class Action(Generic[M]):
    """A subclass with a `slug` registers itself."""

    slug: ClassVar[str]
    title: ClassVar[str]
    permission: ClassVar[str]
    submit: ClassVar[str] = ""
    form_class: ClassVar[type[forms.Form]] = Form
    model: ClassVar[type[Model] | None] = None
    """The model on whose pages the button stands; the action then works on that `subject`."""
    lists: ClassVar[tuple[type[Model], ...]] = ()
    """The models above whose lists the button stands."""
    on_start_page: ClassVar[bool] = False
    primary: ClassVar[bool] = False
    group: ClassVar[str] = ""
    """The menu that holds the button, on pages that have many."""
    has_preview: ClassVar[bool] = False
    compares_preview: ClassVar[bool] = False
    """Whether confirming runs the preview again, and shows it instead if it has changed."""
    rehearses: ClassVar[bool] = True
    """Whether the preview may write. If not, it runs without the lock, and others can go on."""
    holds_no_lock: ClassVar[bool] = False
    """For one that waits on another machine. Sent twice, its form is carried out twice."""
    only_reads: ClassVar[bool] = False
    """Such an action has no page of its own: following the link performs it."""

    def __init_subclass__(cls) -> None:
        if "slug" in vars(cls):
            actions[cls.slug] = cls

    def __init__(self, request: HttpRequest, subject: Any = None) -> None:
        self.request = request
        self.today = today()
        self.user = request.user.get_username()
        self.subject: M = subject

    @classmethod
    def url(cls, subject: Model | None = None) -> str:
        return reverse("admin:action", args=[cls.slug, subject.pk] if subject else [cls.slug])

    def permitted(self) -> bool:
        return self.request.user.has_perm(self.permission)

    def available(self) -> bool:
        """If not, no button leads here, and the page sends the user back with a warning."""
        return True

    def require_ready(self) -> None:
        """A refusal here keeps the page from opening, and is shown on the work list."""

    def possible(self) -> bool:
        """If not, the page opens without its submit button, and `intro` says why."""
        return True

    def intro(self) -> Iterable[Block]:
        return ()

    def initial(self) -> Data:
        return {}

    def adapt(self, form: forms.Form) -> None:
        """Fits the form's fields to the subject."""

    def preview(self, data: Data) -> Iterable[Block]:
        """Runs in a transaction that is rolled back, so it may try out the real thing."""
        return ()

    def perform(self, data: Data) -> HttpResponseBase | str:
        """Returns a response, or a message to show on the page that the action came from."""
        raise NotImplementedError

    def onward(self) -> Button | None:
        """A better next step than sending the form."""
        return None

    def back(self) -> str:
        if self.model:
            return admin_url(self.model, self.subject.pk)
        return admin_url(self.lists[0]) if self.lists else reverse("admin:index")

    def next_page(self) -> str:
        """Where the message of `perform` is shown."""
        return self.back()

    def heading(self) -> str:
        return f"{self.title}: {heading_of(self.subject)}" if self.model else self.title

    def respond(self) -> HttpResponseBase:
        """Performs valid input, after a preview if there is one. Otherwise shows the page."""
        posted = self.request.method == "POST"
        form = self.form_class(
            data=self.request.POST if posted else None,
            files=self.request.FILES if posted else None,
            initial=self.initial(),
        )
        self.adapt(form)
        if self.only_reads:
            return self._finish({})
        preview = None
        state = ""
        try:
            if posted and form.is_valid():
                # Input that was changed after its preview is previewed again.
                entered = digest([self.request.POST.getlist(name) for name in form.fields])
                shown = self.request.POST.get("previewed")
                if self.compares_preview or (self.has_preview and shown != entered):
                    preview = self._rolled_back_preview(form.cleaned_data)
                state = digest([entered, preview]) if self.compares_preview else entered
                if not self.has_preview or shown == state:
                    return self._finish_once(form.cleaned_data, entered)
                if shown and self.compares_preview:
                    form.add_error(None, "Die Vorschau hat sich geändert. Bitte prüfen Sie sie.")
        except SentAgain:
            raise
        except Refused as refusal:
            form.add_error(None, ValidationError(list(refusal.reasons)))
        except ValidationError as refusal:
            form.add_error(None, ValidationError(refusal.messages))
        return self.page(form, preview, state)

    def _rolled_back_preview(self, data: Data) -> list[Block]:
        with books_locked(keep=False) if self.rehearses else nullcontext():
            # A preview may change the row it is given, so it gets a copy of its own.
            subject = self.model._default_manager.get(pk=self.subject.pk) if self.model else None
            rehearsal = type(self)(self.request, subject)
            return list(rehearsal.preview(data))

    def _finish_once(self, data: Data, entered: str) -> HttpResponseBase:
        """Each page as it was shown has an id. A script that sends none is not checked."""
        if self.holds_no_lock or not (page_id := self.request.POST.get("page_id")):
            return self._finish(data)
        return once(digest([page_id, entered]), self.today, lambda: self._finish(data))

    def _finish(self, data: Data) -> HttpResponseBase:
        outcome = self.perform(data)
        if isinstance(outcome, str):
            messages.success(self.request, outcome)
            return redirect(self.next_page())
        return outcome

    def page(
        self, form: forms.Form, preview: list[Block] | None, entered: str = ""
    ) -> HttpResponseBase:
        previews_next = self.has_preview and preview is None
        submit = self.submit or self.title
        context = {
            "title": self.heading(),
            "topic": self.title,
            "intro": list(self.intro()),
            "form": form,
            "hidden": {"page_id": token_hex(16)},
            "preview": preview,
            "previewed": entered if preview is not None else "",
            "submit": "Vorschau" if previews_next else submit,
            "possible": self.possible(),
            "onward": self.onward(),
            "back": self.back(),
        }
        return admin_page(self.request, "admin/action.html", context)


actions: dict[str, type[Action[Any]]] = {}


def heading_of(row: Any) -> str:
    """What titles a row's page: staff know people and houses, rather than numbers."""
    if heading := getattr(row, "heading", ""):
        return str(heading)
    contract = getattr(row, "contract", None)
    return f"{row} · {contract.who_and_where}" if contract else str(row)


def admin_page(request: HttpRequest, template: str, context: dict[str, Any]) -> HttpResponseBase:
    return render(request, template, admin.site.each_context(request) | context)


def admin_url(model: type[Model], pk: object = None) -> str:
    """The address of a row's page or, without `pk`, of the model's list."""
    name = f"admin:{model._meta.app_label}_{model._meta.model_name}"
    return reverse(f"{name}_change", args=[pk]) if pk else reverse(f"{name}_changelist")


def download(content: bytes | IO[bytes], name: str, *, inline: bool = False) -> FileResponse:
    stream = io.BytesIO(content) if isinstance(content, bytes) else content
    stream.seek(0)
    return FileResponse(stream, as_attachment=not inline, filename=name)


def action_view(request: HttpRequest, slug: str, pk: int | None = None) -> HttpResponseBase:
    kind = actions.get(slug)
    if not kind:
        raise Http404
    needs_subject = kind.model is not None
    names_subject = pk is not None
    if needs_subject != names_subject:
        raise Http404
    if not kind(request).permitted():
        raise PermissionDenied
    subject = get_object_or_404(kind.model, pk=pk) if kind.model else None
    action = kind(request, subject)
    if not action.available():
        messages.warning(request, f"„{kind.title}“ ist hier zurzeit nicht möglich.")
        return redirect(action.back())
    try:
        action.require_ready()
    except Refused as refusal:
        messages.warning(request, " ".join(refusal.reasons))
        return redirect("admin:index")
    try:
        return action.respond()
    except Refused as refusal:
        messages.error(request, " ".join(refusal.reasons))
        return redirect(action.back())


def _buttons(
    request: HttpRequest, kinds: Iterable[type[Action[Any]]], subject: Model | None = None
) -> list[Button]:
    buttons = [
        Button(kind.title, kind.url(subject), primary=kind.primary, group=kind.group)
        for kind in kinds
        if kind(request).permitted() and kind(request, subject).available()
    ]
    return sorted(buttons, key=lambda button: (button.group, not button.primary))


def subject_buttons(request: HttpRequest, subject: Model) -> list[Button]:
    kinds = (kind for kind in actions.values() if kind.model is type(subject))
    return _buttons(request, kinds, subject)


def list_buttons(request: HttpRequest, model: type[Model]) -> list[Button]:
    return _buttons(request, (kind for kind in actions.values() if model in kind.lists))


def start_page_buttons(request: HttpRequest) -> list[Button]:
    return _buttons(request, (kind for kind in actions.values() if kind.on_start_page))
