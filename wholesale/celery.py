"""The Celery app: `celery -A wholesale worker`."""

import logging
import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "wholesale.settings")

app = Celery("wholesale")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@app.on_after_configure.connect
def prepare_queue_folder(**_: object) -> None:
    from django.conf import settings

    if not settings.REDIS_URL:
        settings.QUEUE_FOLDER.mkdir(exist_ok=True)
        # Each connection would warn that a folder has no host name.
        logging.getLogger("kombu.connection").setLevel(logging.ERROR)
