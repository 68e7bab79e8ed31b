"""The product's settings, kept away from any real installation."""

import atexit
import os
import shutil
import tempfile

os.environ["WHOLESALE_HOME"] = tempfile.mkdtemp(prefix="wholesale-test-")
os.environ.pop("REDIS_URL", None)
atexit.register(shutil.rmtree, os.environ["WHOLESALE_HOME"], ignore_errors=True)

from wholesale.settings import *  # noqa: E402, F403
from wholesale.settings import DATABASES, WHOLESALE_HOME  # noqa: E402

SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = False
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]

# A name of its own lets two test runs share a server; a file lets threads share SQLite.
if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["TEST"] = {"NAME": WHOLESALE_HOME / "test.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
else:
    DATABASES["default"]["TEST"] = {"NAME": f"test_wholesale_{os.getpid()}"}
    DATABASES["default"]["CONN_MAX_AGE"] = 0  # or a live server's threads would outlast their test
    DATABASES["default"].setdefault("OPTIONS", {})["options"] = "-c synchronous_commit=off"
