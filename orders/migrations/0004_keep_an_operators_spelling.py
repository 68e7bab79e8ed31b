from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("orders", "0003_mergers_and_numbers")]

    operations = [
        migrations.AddField(
            model_name="order",
            name="spellings",
            field=models.JSONField(editable=False, null=True),
        ),
    ]
