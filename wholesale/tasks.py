from django.contrib.sessions.backends.db import SessionStore

from wholesale.celery import app


@app.task(name="wholesale.forget_sign_ins")
def forget_sign_ins() -> None:
    """Django leaves expired sessions in the database."""
    SessionStore.clear_expired()
