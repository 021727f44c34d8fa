"""Takes in the supplier's logo for the letterhead."""

import hashlib
import io
from typing import IO

from billing.models import Logo
from heatutility.values.errors import Refused

LARGEST = (700, 240)
MAX_PIXELS = 40_000_000


def store_logo(upload: IO[bytes]) -> Logo:
    """Redrawn as a small opaque PNG, so that nothing but its pixels reaches a document."""
    from PIL import Image

    try:
        with Image.open(upload, formats=("PNG", "JPEG")) as image:
            if image.width * image.height > MAX_PIXELS:
                raise Refused("Das Bild hat mehr als 40 Millionen Punkte.")
            picture = image.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise Refused("Das Logo muss ein PNG- oder JPEG-Bild sein.") from None
    picture.thumbnail(LARGEST)
    opaque = Image.new("RGB", picture.size, "white")
    opaque.paste(picture, mask=picture)
    buffer = io.BytesIO()
    opaque.save(buffer, "PNG", optimize=True)
    png = buffer.getvalue()
    digest = hashlib.sha256(png).hexdigest()
    logo, _ = Logo.objects.get_or_create(digest=digest, defaults={"png": png})
    return logo
