"""Settings. Whatever differs between installations comes from the environment."""

from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
from environ import Env

from wholesale.running.environment import address, seconds, setting, switch
from wholesale.running.home import prepare_home, stored_secret_key
from wholesale.web.admin_theme import ADMIN_THEME
from wholesale.web.api_settings import API_APPS, FRAMEWORK, OPENAPI

django_stubs_ext.monkeypatch()

PACKAGE = Path(__file__).resolve().parent
WHOLESALE_HOME = prepare_home()


def _bundled(name: str) -> Path:
    """A wheel carries these folders inside the package; a checkout has them beside it."""
    inside = PACKAGE / name
    return inside if inside.is_dir() else PACKAGE.parent / name


SECRET_KEY = setting("SECRET_KEY") or stored_secret_key(WHOLESALE_HOME)
DEBUG = switch("WHOLESALE_DEBUG")

# Where people reach this installation, for links in e-mail.
SITE_URL = setting(
    "WHOLESALE_URL",
    pattern=r"https?://(\w[\w.-]*|\[[0-9a-f:]+\])(:\d+)?(/\S*)?",
    expected="an address such as https://billing.example",
).rstrip("/")
_site = urlsplit(SITE_URL)
_hosts = setting("ALLOWED_HOSTS", f"127.0.0.1, localhost, [::1], {_site.hostname or ''}")
ALLOWED_HOSTS = _hosts.replace(",", " ").split()
CSRF_TRUSTED_ORIGINS = [f"{_site.scheme}://{_site.netloc}"] if SITE_URL else []

# `serve` sets this for its own web server, on loopback alone. Gunicorn, and not Django, decides
# whose X-Forwarded-Proto to believe, because it knows who connected.
_needs_https = not switch("WHOLESALE_PLAIN_HTTP")
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _needs_https
SECURE_HSTS_SECONDS = int(seconds("WHOLESALE_HSTS_SECONDS", 365 * 24 * 60 * 60))
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

INSTALLED_APPS = [
    "unfold",
    "unfold.contrib.filters",
    "unfold.contrib.simple_history",
    # Commands and workers start sooner without the admin's pages, so the URLs load those.
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "simple_history",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
    *API_APPS,
    "wholesale",
    "pricing",
    "orders",
    "promotions",
    "billing",
]

MIDDLEWARE = [
    "wholesale.running.health.health_checks",
    "django.middleware.security.SecurityMiddleware",
    "wholesale.access.content_policy.content_policy",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "wholesale.web.request_size.request_size",
    "wholesale.web.once.forms_act_once",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "wholesale.access.coming_back.coming_back",
    "wholesale.admin.links.admin_links",
    "wholesale.access.two_step.SecondStepMiddleware",
    "axes.middleware.AxesMiddleware",
]

DATA_UPLOAD_MAX_MEMORY_SIZE = 2_500_000

ROOT_URLCONF = "wholesale.urls"
WSGI_APPLICATION = "wholesale.wsgi.application"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_bundled("templates")],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]

DATABASES: dict[str, dict[str, Any]]
if _database := address("DATABASE_URL", "postgres(ql)?|pg?sql", "postgresql://user@host/name"):
    DATABASES = {"default": Env.db_url_config(_database)}
    # A new connection must map the server's memory page by page, which costs a bill a tenth.
    DATABASES["default"].setdefault("CONN_MAX_AGE", 600)
    DATABASES["default"].setdefault("CONN_HEALTH_CHECKS", True)
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": WHOLESALE_HOME / "wholesale.sqlite3",
            "OPTIONS": {
                # SQLite has no row locks. Taking the write lock up front stands in for them.
                "transaction_mode": "IMMEDIATE",
                "timeout": 300,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536",
            },
        }
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]

AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
# By username alone. Behind a proxy everyone has one address, and a guesser can have many.
AXES_LOCKOUT_PARAMETERS = ["username"]
SILENCED_SYSTEM_CHECKS = ["axes.W006"]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "portal/locked_out.html"
AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = False
AXES_VERBOSE = False
STAFF_NEED_TOTP = switch("WHOLESALE_STAFF_TOTP")
OTP_TOTP_ISSUER = "Wholesale billing"
PASSWORD_RESET_TIMEOUT = 60 * 60

LOGIN_URL = "portal:sign-in"
LOGIN_REDIRECT_URL = "admin:index"  # The portal's sign-in names its own.
UNFOLD = ADMIN_THEME
REST_FRAMEWORK = FRAMEWORK
SPECTACULAR_SETTINGS = OPENAPI

LANGUAGE_CODE = "en-gb"
TIME_ZONE = "UTC"
USE_TZ = True

STATIC_URL = "/static/"
STATICFILES_DIRS = [_bundled("static")]
# Serving straight from the packages means that there is no `collectstatic` step to forget.
WHITENOISE_USE_FINDERS = True
STORAGES = {
    "default": {
        "BACKEND": "django.core.files.storage.FileSystemStorage",
        "OPTIONS": {"location": WHOLESALE_HOME / "documents"},
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True
# A revert would write a row without the checks and the marks of the action that owns it.
SIMPLE_HISTORY_REVERT_DISABLED = True

if _mail := address("EMAIL_URL", r"smtp(s|\+tls|\+ssl)?|\w+mail", "smtp+tls://mail.example:587"):
    vars().update(Env.email_url_config(_mail))
else:
    EMAIL_BACKEND = "wholesale.running.mail.FolderBackend"
    EMAIL_FILE_PATH = WHOLESALE_HOME / "mail"
EMAIL_TIMEOUT = 20
# If empty, each provider's own address.
DEFAULT_FROM_EMAIL = setting("EMAIL_FROM")
# Mail that is only written to a folder is read on this machine.
LOCAL_URL = "" if _mail else "http://127.0.0.1:8000"

REDIS_URL = address("REDIS_URL", r"rediss?|redis\+socket", "redis://host:6379/0")
QUEUE_FOLDER = WHOLESALE_HOME / "queue"
CELERY_BROKER_URL = REDIS_URL or "filesystem://"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = (
    {}
    if REDIS_URL
    else {
        "data_folder_in": str(QUEUE_FOLDER),
        "data_folder_out": str(QUEUE_FOLDER),
        "control_folder": str(QUEUE_FOLDER / "control"),
        "polling_interval": 0.2,
    }
)
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
# Celery would close the connection around every task. `wholesale.celery` checks it instead.
CELERY_DB_REUSE_MAX = 1000
# With no step finished for this long, a run's messages are taken to be lost, and are sent again.
# Redis would redeliver a dead worker's message itself, but only after an hour.
STALLED_AFTER_SECONDS = seconds("WHOLESALE_STALLED_AFTER", 60)
CELERY_BEAT_SCHEDULE_FILENAME = str(WHOLESALE_HOME / "beat-schedule")
CELERY_BEAT_SCHEDULE = {
    # They expire, or a worker that was away for a day would come back to thousands of them.
    task: {"task": task, "schedule": every, "options": {"expires": 600}}
    for task, every in {
        "billing.resume_stalled_runs": STALLED_AFTER_SECONDS / 2,
        "pricing.send_price_notices": 300,
        "billing.draft_due_bills": 600,
        "billing.queue_reminders": 600,
        "wholesale.forget_sign_ins": 3600,
    }.items()
}

_level = setting(
    "WHOLESALE_LOG_LEVEL",
    "WARNING",
    pattern="DEBUG|INFO|WARNING|ERROR|CRITICAL",
    expected="DEBUG, INFO, WARNING or ERROR",
).upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"()": "wholesale.running.logs.Formatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": _level},
    "loggers": {"fontTools": {"level": "ERROR"}, "weasyprint": {"level": "ERROR"}},
}
