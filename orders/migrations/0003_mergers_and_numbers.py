import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models


def name_lines_on_orders(apps, schema_editor):
    """Until now a line had one number for life."""
    services = apps.get_model("orders", "Service").objects.filter(pk=models.OuterRef("service_id"))
    for name in "Order", "HistoricalOrder":
        orders = apps.get_model("orders", name).objects.filter(service_id__isnull=False)
        orders.update(number=models.Subquery(services.values("reference")))


class Migration(migrations.Migration):
    dependencies = [
        ("orders", "0002_one_line_however_spelt"),
        ("pricing", "0003_end_indexed_rows"),
        ("wholesale", "0004_users_history_and_load_operators"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="ClosedAccount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="closed from")),
            ],
        ),
        migrations.CreateModel(
            name="HistoricalClosedAccount",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="closed from")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
            ],
            options={
                "verbose_name": "historical closed account",
                "verbose_name_plural": "historical closed accounts",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="ServiceNumber",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reference", models.CharField(db_index=True, max_length=60)),
                ("plain_reference", models.CharField(db_index=True, max_length=180)),
                (
                    "start",
                    models.DateField(
                        help_text="Empty for the line's first.", null=True, verbose_name="from"
                    ),
                ),
                ("end", models.DateField(null=True)),
                (
                    "is_taken",
                    models.BooleanField(help_text="It ends because another line was given it."),
                ),
                ("since", models.BigIntegerField(help_text="The revision that recorded it.")),
                (
                    "until",
                    models.BigIntegerField(help_text="The revision that replaced it.", null=True),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.RemoveConstraint(
            model_name="service",
            name="one_service_a_number",
        ),
        migrations.RemoveConstraint(
            model_name="trafficday",
            name="one_row_a_circuit_day",
        ),
        migrations.AddField(
            model_name="capacity",
            name="number",
            field=models.CharField(blank=True, db_default="", max_length=60),
        ),
        migrations.AddField(
            model_name="historicalorder",
            name="new_service",
            field=models.CharField(
                blank=True,
                db_default="",
                help_text="Only for a renumber.",
                max_length=60,
                verbose_name="new number",
            ),
        ),
        migrations.AddField(
            model_name="historicalorder",
            name="number",
            field=models.CharField(
                blank=True, db_default="", max_length=60, verbose_name="number or circuit id"
            ),
        ),
        migrations.AddField(
            model_name="order",
            name="new_service",
            field=models.CharField(
                blank=True,
                db_default="",
                help_text="Only for a renumber.",
                max_length=60,
                verbose_name="new number",
            ),
        ),
        migrations.AddField(
            model_name="order",
            name="number",
            field=models.CharField(
                blank=True, db_default="", max_length=60, verbose_name="number or circuit id"
            ),
        ),
        migrations.AddField(
            model_name="service",
            name="numbering",
            field=models.BigIntegerField(db_default=0, editable=False),
        ),
        migrations.AddField(
            model_name="session",
            name="number",
            field=models.CharField(blank=True, db_default="", max_length=60),
        ),
        migrations.AddField(
            model_name="trafficday",
            name="number",
            field=models.CharField(blank=True, db_default="", max_length=60),
        ),
        migrations.AlterField(
            model_name="historicalorder",
            name="type",
            field=models.CharField(
                choices=[
                    ("provide", "Provide"),
                    ("upgrade", "Upgrade"),
                    ("downgrade", "Downgrade"),
                    ("regrade", "Regrade"),
                    ("transfer", "Transfer"),
                    ("migrate", "Migrate"),
                    ("novate", "Novate"),
                    ("renumber", "Renumber"),
                    ("cease", "Cease"),
                    ("cancel", "Cancel"),
                    ("reschedule", "Reschedule"),
                    ("charge", "Charge"),
                ],
                max_length=12,
            ),
        ),
        migrations.AlterField(
            model_name="order",
            name="type",
            field=models.CharField(
                choices=[
                    ("provide", "Provide"),
                    ("upgrade", "Upgrade"),
                    ("downgrade", "Downgrade"),
                    ("regrade", "Regrade"),
                    ("transfer", "Transfer"),
                    ("migrate", "Migrate"),
                    ("novate", "Novate"),
                    ("renumber", "Renumber"),
                    ("cease", "Cease"),
                    ("cancel", "Cancel"),
                    ("reschedule", "Reschedule"),
                    ("charge", "Charge"),
                ],
                max_length=12,
            ),
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(
                condition=models.Q(("type", "novate")),
                fields=["operator"],
                name="novation_by_operator",
            ),
        ),
        migrations.AddConstraint(
            model_name="service",
            constraint=models.UniqueConstraint(
                fields=("reference", "provider", "numbering"), name="one_service_a_number"
            ),
        ),
        migrations.AddConstraint(
            model_name="trafficday",
            constraint=models.UniqueConstraint(
                fields=("service", "day", "traffic_class", "number"), name="one_row_a_circuit_day"
            ),
        ),
        migrations.AddField(
            model_name="closedaccount",
            name="operator",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="closure",
                to="wholesale.operator",
            ),
        ),
        migrations.AddField(
            model_name="closedaccount",
            name="successor",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="wholesale.operator",
            ),
        ),
        migrations.AddField(
            model_name="historicalclosedaccount",
            name="history_user",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="historicalclosedaccount",
            name="operator",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="wholesale.operator",
            ),
        ),
        migrations.AddField(
            model_name="historicalclosedaccount",
            name="successor",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="wholesale.operator",
            ),
        ),
        migrations.AddField(
            model_name="servicenumber",
            name="service",
            field=models.ForeignKey(
                db_constraint=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="numbers",
                to="orders.service",
            ),
        ),
        migrations.AddIndex(
            model_name="servicenumber",
            index=models.Index(
                condition=models.Q(("is_taken", True), ("until", None)),
                fields=["service"],
                name="number_taken",
            ),
        ),
        migrations.RunPython(name_lines_on_orders, migrations.RunPython.noop),
    ]
