"""Areas come from the areas file, and are only read here."""

from django.contrib import admin

from orders.models import Area
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import column


@admin.register(Area)
class AreaDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.PARTIES, 30, "Areas", "map")
    operator_path = None
    list_display = facts = (
        *("code", "cohort", column("Homes passed", lambda area: area.homes_passed, "homes_passed")),
        *("delivered", "cohort_start", "provider"),
    )
    list_select_related = ("provider",)
    list_filter = ("provider",)
    search_fields = ("code", "cohort")
