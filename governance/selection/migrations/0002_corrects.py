from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("selection", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="submission",
            name="corrects",
            field=models.BooleanField(default=False),
        ),
    ]
