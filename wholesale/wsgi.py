import os
from importlib import import_module

from django.core.wsgi import get_wsgi_application

from wholesale.running.memory import keep_all_so_far

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "wholesale.settings")

application = get_wsgi_application()
import_module("wholesale.urls")  # Every page now, and not while the first visitor waits.
keep_all_so_far()
