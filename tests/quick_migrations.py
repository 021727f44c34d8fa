"""Spares the tests most of the time that migrating an empty database takes.

For each new table, Django builds its picture of all related models again, though only the new one
is needed. The SQL stays the same, as `test_commands.py` checks.
"""

from django.db.migrations.state import ProjectState


def add_model(state, model_state):
    state.models[model_state.app_label, model_state.name_lower] = model_state
    if "apps" in vars(state):
        # Makes Django build everything again before a data migration looks at the models.
        state.is_delayed = True
        state.apps.render_multiple([model_state])


def install():
    ProjectState.add_model = add_model
