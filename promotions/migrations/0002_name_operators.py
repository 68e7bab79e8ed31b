import django.db.models.deletion
import simple_history.models
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("promotions", "0001_initial"),
        ("wholesale", "0003_submissions_and_billing_accounts"),
    ]

    operations = [
        migrations.AddField(
            model_name="promotion",
            name="operators",
            field=models.ManyToManyField(
                blank=True,
                help_text="With none, it is for every operator.",
                related_name="private_promotions",
                to="wholesale.operator",
                verbose_name="only for",
            ),
        ),
        migrations.CreateModel(
            name="HistoricalPromotion_operators",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("m2m_history_id", models.AutoField(primary_key=True, serialize=False)),
                (
                    "history",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        to="promotions.historicalpromotion",
                    ),
                ),
                (
                    "operator",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_tablespace="",
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="wholesale.operator",
                    ),
                ),
                (
                    "promotion",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_tablespace="",
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="promotions.promotion",
                    ),
                ),
            ],
            options={
                "verbose_name": "HistoricalPromotion_operators",
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
    ]
