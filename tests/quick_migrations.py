"""Spares the tests most of the time that migrating an empty database takes.

For each new table or column, Django builds its picture of all related models again, though only
the changed one is needed. The SQL stays the same, as `browser/test_first_start.py` checks.
"""

from django.db.migrations.state import ProjectState


def render_only(state, app_label, model_name, delay=False):
    if "apps" in vars(state):
        # Makes Django build everything again before a data migration looks at the models.
        state.is_delayed = True
        state._reload({(app_label, model_name)})


def quickly(change):
    def changed(state, *args, **kwargs):
        state.reload_model = render_only.__get__(state)
        change(state, *args, **kwargs)
        del state.reload_model

    return changed


def install():
    ProjectState.add_model = quickly(ProjectState.add_model)
    ProjectState.add_field = quickly(ProjectState.add_field)
