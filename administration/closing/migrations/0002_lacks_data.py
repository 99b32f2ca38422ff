from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("closing", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="close",
            name="lacks_data",
            field=models.BooleanField(default=False),
        ),
    ]
