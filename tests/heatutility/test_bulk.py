"""The quick ways to read and write rows do what the ORM does."""

import pytest
from django.core.exceptions import FieldDoesNotExist

from billing.models import Entry, Mark
from heatutility.db import bulk
from heatutility.values.periods import LATEST

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("keys", "found"),
    [([], []), ([None], []), ([2, None, 9], [2]), (range(2, 300_000), [2, 3])],
    ids=["none", "unsaved", "some", "more than a query may have parameters"],
)
def test_keys_are_looked_for_and_left_out(keys, found):
    Mark.objects.all().delete()
    Mark.objects.bulk_create(
        Mark(key=key, data=0, bookings=0, untouched_until=LATEST) for key in (1, 2, 3)
    )
    marks = Mark.objects.order_by("key").values_list("key", flat=True)
    assert list(marks.filter(key__in=bulk.among(keys))) == found
    assert list(marks.exclude(key__in=bulk.among(keys))) == sorted({1, 2, 3} - set(found))


def test_text_is_no_key():
    with pytest.raises(ValueError, match="invalid literal"):
        bulk.among(["1) OR (1 = 1"])


def test_a_new_row_knows_its_links_but_no_unknown_field():
    entry = bulk.new(Entry, id=7)
    reversal = bulk.new(Entry, reverses=entry, invoice=None)
    assert (reversal.reverses, reversal.reverses_id, reversal.invoice_id) == (entry, 7, None)
    with pytest.raises(FieldDoesNotExist):
        bulk.new(Entry, amuont=1)
