"""What every edit of a loaded book shares."""

from typing import Any

from pricing.actions.edit_book import editing_book
from wholesale.admin.forms import RecordForm, RemoveForm
from wholesale.facts.audit import Author

_CHECKED = "The whole book is checked first. The next bills then correct whatever this changes."


class BookForm(RecordForm):
    intro = _CHECKED
    conflict = "The book already has one with this code."

    def store(self, author: Author) -> None:
        with editing_book(self.instance.provider):
            author.save(self.instance)


class RemoveFromBook(RemoveForm):
    intro = _CHECKED

    def remove(self, author: Author) -> Any:
        # A copy, because deleting clears the id even if the book then refuses.
        model = type(self.record)
        with editing_book(self.record.provider):
            author.delete(model.objects.get(pk=self.record.pk))
        return model
