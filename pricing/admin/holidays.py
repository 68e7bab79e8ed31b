"""A provider's own days off. They belong to the book, whose rules count working days."""

from django.contrib import admin

from pricing.admin.book import BookForm, RemoveFromBook
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import panel
from wholesale.admin.showing import Panel, link, url_of
from wholesale.models import Holiday, Provider


class HolidayForm(BookForm):
    conflict = "That day is already a holiday."

    class Meta:
        model = Holiday
        fields = ("day", "name")


@admin.register(Holiday)
class HolidayDesk(HistoryDesk):
    operator_path = None
    list_display = facts = ("name", "day", "provider")
    add_form = HolidayForm
    record_forms = {"edit": HolidayForm, "remove": RemoveFromBook}


@panel(Provider, order=10)
def holidays_panel(provider: Provider) -> Panel:
    return Panel(
        "Holidays",
        ["Name", "Day"],
        [(link(holiday, holiday.name), holiday.day) for holiday in provider.holidays.all()],
        Holiday,
        empty="None beyond the country's public holidays.",
        add=url_of(Holiday, "add", provider=provider.pk),
    )
