from collections import defaultdict

from django.db import migrations, models

from orders.rules.references import plain_reference


def find_plain_references(apps, schema_editor):
    """Lines that turn out to be one are flagged, and stay apart: each has its own charges."""
    services = apps.get_model("orders", "Service").objects
    update = f"UPDATE {services.model._meta.db_table} SET plain_reference = %s WHERE id = %s"
    for provider in apps.get_model("wholesale", "Provider").objects.all():
        own, respelt = services.filter(provider=provider), defaultdict(list)
        for pk, reference in own.values_list("pk", "reference").iterator(20_000):
            if (plain := plain_reference(reference, provider.country)) != reference:
                respelt[plain].append(pk)
        with schema_editor.connection.cursor() as cursor:
            cursor.executemany(update, [(key, pk) for key, ids in respelt.items() for pk in ids])
        for key, pk in own.filter(reference__among=respelt).values_list("reference", "pk"):
            respelt[key].append(pk)
        twins = [pk for ids in respelt.values() if len(ids) > 1 for pk in ids]
        own.filter(pk__among=twins).update(is_stored_twice=True)


def replay_timed_orders(apps, schema_editor):
    """Orders of one day now go by their times. A provider with no shape is replayed afterwards."""
    timed = apps.get_model("orders", "Order").objects.filter(
        models.Q(completed_time__isnull=False) | models.Q(appointment_time__isnull=False),
        service__isnull=False,
        effective__isnull=False,
    )
    days = timed.order_by().values("provider", "service", "effective")
    shared = days.annotate(orders=models.Count("pk")).filter(orders__gt=1)
    providers = {day["provider"] for day in shared}
    revisions = apps.get_model("wholesale", "Revision").objects
    revisions.filter(provider__in=providers).update(shaped_by={})


class Migration(migrations.Migration):
    dependencies = [
        ("orders", "0001_initial"),
        ("wholesale", "0002_follow_more_changes"),
    ]

    operations = [
        migrations.AddField(
            model_name="service",
            name="is_stored_twice",
            field=models.BooleanField(
                db_default=False,
                editable=False,
                help_text="An earlier release took another spelling of it for another line.",
            ),
        ),
        migrations.AddField(
            model_name="service",
            name="plain_reference",
            field=models.CharField(editable=False, max_length=180, null=True),
        ),
        migrations.AddIndex(
            model_name="service",
            index=models.Index(
                condition=models.Q(("plain_reference__isnull", False)),
                fields=["plain_reference"],
                name="service_by_plain_reference",
            ),
        ),
        migrations.AddIndex(
            model_name="service",
            index=models.Index(
                condition=models.Q(("is_stored_twice", True)),
                fields=["provider"],
                name="service_stored_twice",
            ),
        ),
        migrations.RunPython(find_plain_references, migrations.RunPython.noop),
        migrations.RunPython(replay_timed_orders, migrations.RunPython.noop),
    ]
