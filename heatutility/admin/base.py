"""The bases of all model pages."""

from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

from django.contrib import admin
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import models
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.html import format_html
from simple_history.admin import SimpleHistoryAdmin
from unfold.admin import ModelAdmin, TabularInline
from unfold.forms import PaginationInlineFormSet
from unfold.views import ChangeList

from heatutility.admin import exchange
from heatutility.admin.actions import admin_page, heading_of, list_buttons, subject_buttons
from heatutility.admin.history import GermanChanges
from heatutility.admin.navigation import Menu
from heatutility.admin.panels import panels_of
from heatutility.db.formfields import DayField
from heatutility.db.ordering import counting_order
from heatutility.printing.blocks import Text
from heatutility.values.numbers import euro, german

GERMAN_FIELDS = {models.DateField: {"form_class": DayField}}


def figure(
    attribute: str, title: str, show: Callable[[Any], str] = german, *, ordering: str = ""
) -> Any:
    """A right-aligned list column."""

    @admin.display(description=title, ordering=ordering or None)
    def column(row: models.Model) -> str:
        value = getattr(row, attribute)
        text = "" if value is None else show(value)
        return format_html('<span class="hu-figure">{}</span>', text)

    column.__name__ = f"figure_{attribute}"
    return column


def money(attribute: str, title: str, *, sortable: bool = True) -> Any:
    return figure(attribute, title, euro, ordering=attribute if sortable else "")


def linked(path: str, title: str) -> Any:
    """A list column from a related row. Django would title it with the English field names."""

    @admin.display(description=title, ordering=path)
    def column(row: Any) -> object:
        value = row
        for name in path.split("__"):
            if not value:
                break
            value = getattr(value, name)
        return value

    column.__name__ = path.replace("__", "_")
    return column


CUSTOMER = linked("contract__customer__name", "Kunde")


def _is_narrowed(changelist: Any) -> bool:
    return bool(
        changelist.query or changelist.has_active_filters or changelist.get_filters_params()
    )


class _CountingList(ChangeList):  # type: ignore[misc]
    def get_ordering(self, request: Any, queryset: Any) -> list[Any]:
        return list(counting_order(*super().get_ordering(request, queryset)))


class Page(ModelAdmin):  # type: ignore[misc]
    menu: ClassVar[Menu | None] = None
    exchanges: ClassVar[tuple[str, ...]] = ()
    """The kinds of import and export that belong to this list."""
    when_empty: ClassVar[str] = ""
    """What an empty list says instead of rows."""
    found_by: ClassVar[tuple[str, ...]] = ()
    """The fields in which the search over everything looks."""
    found_with: ClassVar[tuple[str | None, ...]] = (None,)
    """The relations that `describe` follows."""
    formfield_overrides = GERMAN_FIELDS
    list_before_template = "admin/list_head.html"
    change_form_outer_before_template = "admin/page_head.html"
    list_per_page = 50
    show_full_result_count = False
    warn_unsaved_form = True
    view_on_site = False

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> Any:
        buttons = [*list_buttons(request, self.model), *exchange.buttons(request, self.exchanges)]
        context = {"buttons": buttons, "title": self.opts.verbose_name_plural}
        response = super().changelist_view(request, context | (extra_context or {}))
        # A redirect has no context.
        rendered_with = getattr(response, "context_data", None) or {}
        changelist = rendered_with.get("cl")
        if changelist and not _is_narrowed(changelist):
            # Otherwise the heading offers „Alle zeigen“ above a list that hides nothing.
            changelist.full_result_count = changelist.result_count
        if changelist and changelist.result_count and (sums := self.sums(changelist.queryset)):
            note = Text(f"Zusammen: {' · '.join(sums)}")
            rendered_with["list_note"] = [*rendered_with.get("list_note", ()), note]
        return response

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type:
        return _CountingList

    def sums(self, rows: models.QuerySet[Any]) -> list[str]:
        """The totals of all rows that the list's filters leave, in words."""
        return []

    def describe(self, found: Any) -> str:
        """What the search shows beside a hit."""
        return str(getattr(found, "address", ""))

    def head(self, request: HttpRequest, subject: models.Model) -> dict[str, Any]:
        return {"buttons": subject_buttons(request, subject), "panels": panels_of(request, subject)}

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **options: Any
    ) -> Any:
        edited = options.get("obj")
        if edited and not context["is_popup"]:
            # The form's own instance may hold input that was refused.
            stored = self.get_object(request, str(edited.pk))
            context |= self.head(request, stored) | {"subtitle": heading_of(stored)}
        return super().render_change_form(request, context, **options)


class MasterPage(SimpleHistoryAdmin, Page):  # type: ignore[misc]
    """Master data: edited in a form, with its history."""

    can_add: ClassVar[bool] = True
    can_delete: ClassVar[bool] = True
    object_history_list_template = "admin/history_list.html"

    def get_historical_record_context_helper(self, request: HttpRequest, record: Any) -> Any:
        return GermanChanges(self.model, record, max_displayed_delta_change_chars=2000)

    def history_form_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> NoReturn:
        """Switched off: the library's form would let anyone who may only view save changes."""
        raise Http404

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.can_add and super().has_add_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return self.can_delete and super().has_delete_permission(request, obj)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Shows a row's objection where Django lists the rows that protect it."""
        if objections := [f"{row}: {why}" for row in objs if (why := row.objection_to_deleting())]:
            return [], {}, set(), objections
        return super().get_deleted_objects(objs, request)


class RecordPage(Page):
    """A row that is only shown: its page consists of its panels and buttons."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponseBase:
        if request.method != "GET" or not self.has_view_permission(request):
            raise PermissionDenied
        if not (subject := self.get_object(request, object_id)):
            return self._get_obj_does_not_exist_redirect(request, self.opts, object_id)  # type: ignore[no-any-return]
        if elsewhere := self.page_of(subject):
            return redirect(elsewhere)
        context = {"title": str(subject), "opts": self.opts, "original": subject}
        return admin_page(request, "admin/record.html", context | self.head(request, subject))

    def page_of(self, subject: Any) -> str:
        """The address of another page that stands for this row, if there is one."""
        return ""

    def history_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        raise Http404


class _RowForms(PaginationInlineFormSet):  # type: ignore[misc]
    def clean(self) -> None:
        super().clean()
        ticked = [form.instance.pk for form in self.initial_forms if self._should_delete_form(form)]
        # Read anew, since a form has written what was typed into its own row.
        for row in self.model.objects.filter(pk__in=ticked):
            if objection := row.objection_to_deleting():
                raise ValidationError(objection)


class Rows(TabularInline):  # type: ignore[misc]
    formset = _RowForms
    formfield_overrides = GERMAN_FIELDS
    extra = 0
    hide_title = True
