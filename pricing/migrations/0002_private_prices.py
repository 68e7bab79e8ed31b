import django.core.validators
import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import wholesale.db.fields


class Migration(migrations.Migration):
    dependencies = [
        ("pricing", "0001_initial"),
        ("wholesale", "0003_submissions_and_billing_accounts"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="historicalpricelist",
            name="operator",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                help_text="Empty for the list that every operator pays.",
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="wholesale.operator",
                verbose_name="private to",
            ),
        ),
        migrations.AddField(
            model_name="historicalpricelist",
            name="reason",
            field=models.TextField(blank=True, help_text="Why prices change. Only staff see it."),
        ),
        migrations.AddField(
            model_name="historicalpricelistrow",
            name="to_list",
            field=models.BooleanField(
                default=False,
                help_text="On its days the operator has no private price.",
                verbose_name="back to the list price",
            ),
        ),
        migrations.AddField(
            model_name="pricelist",
            name="operator",
            field=models.ForeignKey(
                blank=True,
                help_text="Empty for the list that every operator pays.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="price_lists",
                to="wholesale.operator",
                verbose_name="private to",
            ),
        ),
        migrations.AddField(
            model_name="pricelist",
            name="reason",
            field=models.TextField(blank=True, help_text="Why prices change. Only staff see it."),
        ),
        migrations.AddField(
            model_name="pricelistrow",
            name="to_list",
            field=models.BooleanField(
                default=False,
                help_text="On its days the operator has no private price.",
                verbose_name="back to the list price",
            ),
        ),
        migrations.CreateModel(
            name="HistoricalPrivatePrice",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField(verbose_name="from")),
                ("end", models.DateField(blank=True, null=True)),
                ("selector", models.CharField(blank=True, max_length=200, verbose_name="when")),
                (
                    "amount",
                    wholesale.db.fields.ExactField(
                        blank=True,
                        help_text="Empty while TBC.",
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                    ),
                ),
                (
                    "unrounded",
                    wholesale.db.fields.ExactField(
                        blank=True, help_text="What the next indexation starts from.", null=True
                    ),
                ),
                (
                    "is_sample",
                    models.BooleanField(
                        default=False, help_text="An invented amount.", verbose_name="sample"
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=300)),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "item",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="pricing.priceitem",
                    ),
                ),
                (
                    "operator",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="wholesale.operator",
                    ),
                ),
                (
                    "price_list",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="pricing.pricelist",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical private price",
                "verbose_name_plural": "historical private prices",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="PrivatePrice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField(verbose_name="from")),
                ("end", models.DateField(blank=True, null=True)),
                ("selector", models.CharField(blank=True, max_length=200, verbose_name="when")),
                (
                    "amount",
                    wholesale.db.fields.ExactField(
                        blank=True,
                        help_text="Empty while TBC.",
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                    ),
                ),
                (
                    "unrounded",
                    wholesale.db.fields.ExactField(
                        blank=True, help_text="What the next indexation starts from.", null=True
                    ),
                ),
                (
                    "is_sample",
                    models.BooleanField(
                        default=False, help_text="An invented amount.", verbose_name="sample"
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=300)),
                (
                    "item",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, to="pricing.priceitem"
                    ),
                ),
                (
                    "operator",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="private_prices",
                        to="wholesale.operator",
                    ),
                ),
                (
                    "price_list",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="private_rows",
                        to="pricing.pricelist",
                    ),
                ),
            ],
            options={
                "ordering": ["item__code", "selector", "start"],
                "abstract": False,
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("end", None), ("end__gt", models.F("start")), _connector="OR"
                        ),
                        name="pricing_privateprice_ends_after_start",
                    )
                ],
            },
        ),
    ]
