"""Names a missing system library before the tests run into it."""

import os
import sys

import django

if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from heatutility.printing import pdf
    from heatutility.values.errors import Refused

    try:
        pdf.check_available()
    except Refused as refusal:
        sys.exit(str(refusal))
