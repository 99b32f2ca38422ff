from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("indices", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="index",
            name="history_engine_version",
            field=models.PositiveIntegerField(default=1),
        ),
    ]
