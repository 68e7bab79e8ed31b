"""The `wholesale` command."""

import os
import sys

from wholesale.running.memory import favour_throughput, keep_all_so_far

_HELP = ("help", "--help", "-h")


def _overview() -> str:
    """Django's own would bury these among fifty that billing staff never need."""
    from django.core.management import get_commands, load_command_class

    ours = {name: app for name, app in get_commands().items() if app in ("wholesale", "billing")}
    commands = {name: load_command_class(app, name).help for name, app in ours.items()}
    commands["migrate"] = "Set up or upgrade the database."
    commands["createsuperuser"] = "Add someone who may do everything in the admin."
    lines = "".join(f"  {name:17}{text}\n" for name, text in sorted(commands.items()))
    return (
        f"usage: wholesale COMMAND ...\n\n{lines}\n"
        "`wholesale COMMAND --help` gives its options. `wholesale help --commands` adds Django's."
    )


def main() -> None:
    favour_throughput()
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "wholesale.settings")
    import django
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line, get_commands
    from django.db import OperationalError

    try:
        django.setup()
        name = sys.argv[1] if len(sys.argv) > 1 else "help"
        if name not in {*get_commands(), *_HELP, "version", "--version"}:
            print(f"Unknown command {name!r}. `wholesale help` lists them.", file=sys.stderr)
            sys.exit(2)
        if name in _HELP and len(sys.argv) <= 2:
            print(_overview())
        else:
            execute_from_command_line(["wholesale", *sys.argv[1:]])
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except OperationalError as error:
        sys.exit(f"The database cannot be used: {error}")
    except BrokenPipeError:
        # The reader left, as `| head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        keep_all_so_far()
