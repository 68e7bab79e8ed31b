"""Until now an edition wiped whatever staff had changed. From their history, note what to keep."""

import tomli_w
from django.db import migrations


def _traits(table, row, sets):
    if table == "product":
        given = {
            "set": sets.get(row.product_set_id),
            "rent_free": row.rent_free,
            "attributes": row.attributes,
        }
    else:
        given = {"per": row.per} if table == "item" else {"includes": row.includes}
    return {key: value for key, value in given.items() if value}


def _is_staffs(version):
    """A command has no user. The demo has, and gives the reason that every load falls back on."""
    reason = version.history_change_reason or ""
    return bool(version.history_user_id) and not reason.startswith("Loaded with the price book")


def find_staffs_changes(apps, schema_editor):
    def rows(model):
        return apps.get_model("pricing", model).objects.using(schema_editor.connection.alias)

    def note(row, action, table, name, definition=""):
        rows("BookChange").create(
            provider_id=row.provider_id,
            action=action,
            table=table,
            name=name,
            definition=definition,
            revision=0,
        )

    last, of_book = {}, set()
    for row in rows("HistoricalRule").order_by("history_id"):
        last[key := (row.provider_id, row.mechanism, row.name)] = row
        if not _is_staffs(row):
            of_book.add(key)
    for key, row in last.items():
        if _is_staffs(row) and row.history_type != "-":
            note(row, "write", row.mechanism, row.name, row.definition)
        elif _is_staffs(row) and key in of_book:
            note(row, "end", row.mechanism, row.name)

    sets = dict(rows("ProductSet").values_list("pk", "code"))
    for table, model in ("set", "ProductSet"), ("product", "Product"), ("item", "PriceItem"):
        history = rows(f"Historical{model}").order_by("history_id")
        as_loaded = {row.id: _traits(table, row, sets) for row in history if not _is_staffs(row)}
        for row in rows(model).all():
            if row.pk not in as_loaded:
                note(row, "add", table, row.code)
            elif (traits := _traits(table, row, sets)) != as_loaded[row.pk]:
                note(row, "write", table, row.code, tomli_w.dumps(traits))


class Migration(migrations.Migration):
    dependencies = [("pricing", "0004_date_rules")]

    operations = [migrations.RunPython(find_staffs_changes, migrations.RunPython.noop)]
