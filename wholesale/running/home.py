"""The folder that holds an installation's SQLite file, documents and secret key."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured


def prepare_home() -> Path:
    home = Path(os.environ.get("WHOLESALE_HOME") or "~/.wholesale").expanduser().resolve()
    try:
        home.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError as error:
        raise ImproperlyConfigured(
            f"WHOLESALE_HOME ({home}) cannot be used: {error.strerror}."
        ) from error
    return home


def stored_secret_key(home: Path) -> str:
    """This installation's key, made on first use."""
    path = home / "secret-key"
    if not path.exists():
        # Linking a finished file into place lets processes that start together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=home) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(64))
            draft.flush()
            os.link(draft.name, path)
    return path.read_text().strip()
