"""The `wholesale` command."""

import os
import sys

from wholesale.memory import favour_throughput, keep_all_so_far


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
        if name not in {*get_commands(), "help", "version", "--help", "-h", "--version"}:
            print(f"Unknown command {name!r}. `wholesale help` lists them.", file=sys.stderr)
            sys.exit(2)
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
