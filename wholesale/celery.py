"""The Celery app: `celery -A wholesale worker`."""

import logging
import os

from celery import Celery, Task
from celery.signals import after_setup_logger, after_setup_task_logger, task_prerun, worker_init
from django.db import close_old_connections

from wholesale.running.logs import Formatter
from wholesale.running.memory import favour_throughput

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "wholesale.settings")

app = Celery("wholesale")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@worker_init.connect
def prepare_worker(**_: object) -> None:
    favour_throughput()


@after_setup_logger.connect
@after_setup_task_logger.connect
def format_logs(logger: logging.Logger, **_: object) -> None:
    """Celery replaces the handlers that the settings gave, to honour its own options."""
    for handler in logger.handlers:
        handler.setFormatter(Formatter())


@task_prerun.connect
def check_connection(task: Task, **_: object) -> None:
    """As Django does before a request: one that is old or broken is opened again."""
    if not task.request.is_eager:
        close_old_connections()


@app.on_after_configure.connect
def prepare_queue_folder(**_: object) -> None:
    from django.conf import settings

    if not settings.REDIS_URL:
        settings.QUEUE_FOLDER.mkdir(exist_ok=True)
        # Each connection would warn that a folder has no host name.
        logging.getLogger("kombu.connection").setLevel(logging.ERROR)
