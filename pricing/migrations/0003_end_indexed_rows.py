from django.db import migrations


def end_indexed_rows_at_the_next(apps, schema_editor):
    """A list that is still waiting would otherwise wipe a later price when it is approved."""
    rows = apps.get_model("pricing", "PriceListRow").objects.using(schema_editor.connection.alias)
    waiting = rows.exclude(price_list__status="final")
    waiting.filter(note__startswith="indexed by ").update(until_next=True)


class Migration(migrations.Migration):
    dependencies = [("pricing", "0002_private_prices")]

    operations = [migrations.RunPython(end_indexed_rows_at_the_next, migrations.RunPython.noop)]
