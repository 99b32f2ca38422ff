from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("intraday", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="cycle",
            name="left_out",
            field=models.TextField(db_default="{}"),
        ),
    ]
