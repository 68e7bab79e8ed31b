"""A provider's logo. Each is kept for good under its checksum, as issued invoices name it."""

import base64
import hashlib
import logging
from io import BytesIO
from typing import IO

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.models import Provider
from wholesale.values.problems import Problem, Refused

_log = logging.getLogger(__name__)
_MOST_PIXELS = 25 * 10**6
# Sharp in print at the size of the masthead, and small enough to go in every PDF.
_STORED_SIZE = (900, 300)


def set_logo(provider: Provider, image: IO[bytes] | None, *, author: Author) -> None:
    """With no image, it has no logo."""
    name = ""
    if image:
        content = _as_png(image)
        name = f"{provider.code}/logos/{hashlib.sha256(content).hexdigest()[:16]}.png"
        if not default_storage.exists(name):
            name = default_storage.save(name, ContentFile(content))
    with changing(provider):
        author.update(provider, logo=name)


def logo_address(name: str) -> str:
    """A `data:` address. Empty if there is none, as a lost logo must not stop an invoice."""
    if not name:
        return ""
    try:
        with default_storage.open(name) as file:
            return f"data:image/png;base64,{base64.b64encode(file.read()).decode()}"
    except OSError as error:
        _log.error("The logo %s cannot be read: %s", name, error)
        return ""


def _as_png(stream: IO[bytes]) -> bytes:
    from PIL import Image, ImageOps

    try:
        image = Image.open(stream, formats=["PNG", "JPEG"])
        if image.width * image.height > _MOST_PIXELS:
            raise Refused([Problem("give an image of at most 25 megapixels", column="image")])
        upright = ImageOps.exif_transpose(image)
        if upright.mode == "I;16":  # Converting 16 bits of grey would clip nearly all to white.
            upright = upright.point(lambda grey: grey / 256)
        small = upright.convert("RGBA")
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise Refused([Problem("give a PNG or JPEG image", column="image")]) from None
    small.thumbnail(_STORED_SIZE)
    small.save(output := BytesIO(), "PNG", icc_profile=None)
    return output.getvalue()
