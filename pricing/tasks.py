from pricing.actions.notify_operators import SEND_TASK, send_notices
from wholesale.celery import app


@app.task(name=SEND_TASK)
def send_price_notices() -> None:
    send_notices()
