from typing import Any

from django.core.management import call_command
from django.core.management.base import CommandParser

from billing.demo.build import (
    STORIES,
    is_told,
    refuse_real_data,
    store_latest_documents,
    tell_story,
)
from billing.demo.logins import Login, reset_logins
from billing.invoicing.documents.render import pango_problem
from wholesale.running.commands import BillingCommand
from wholesale.running.serving import HOST, PORT, address_of, listen, port_argument, serve


class Command(BillingCommand):
    help = "Set up a demonstration with five networks and invented operators, and serve it."
    needs_database = False  # It makes its own.

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--no-serve", action="store_true", help="stop before serving")
        parser.add_argument("--port", type=port_argument, default=PORT, help=f"default {PORT}")

    def handle(self, *, no_serve: bool, port: int, **options: Any) -> None:
        refuse_real_data()
        if not no_serve:
            # Found out now, it costs no wait, and a demo that is being served keeps its passwords.
            listen(HOST, port).close()

        self.say("Setting up the database.")
        call_command("migrate", interactive=False, verbosity=0)
        for book in STORIES:
            if not is_told(book):
                self.say(f"Billing invented orders under the {book} price book.")
                tell_story(book)
        if problem := pango_problem():
            self.say(problem)
        else:
            store_latest_documents()
        self.show(address_of(HOST, port), reset_logins())

        if not no_serve:
            with listen(HOST, port) as listener:
                self.say("Serving. Ctrl-C stops it.")
                serve(listener, plain_http=True)

    def show(self, address: str, logins: list[Login]) -> None:
        width = max(len(name) for name in ("user", *(login.username for login in logins)))
        for site in dict.fromkeys(login.site for login in logins):
            self.stdout.write(f"\n{site.title()}: {address}/{site}/")
            self.stdout.write(f"  {'user':{width}}  password")
            for login in logins:
                if login.site == site:
                    self.stdout.write(f"  {login.username:{width}}  {login.password}  {login.who}")
        self.stdout.write("")
        self.stdout.flush()
