from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("closing", "0002_lacks_data"),
    ]

    operations = [
        migrations.AddField(
            model_name="close",
            name="asked_by",
            field=models.CharField(default="", max_length=200),
        ),
        migrations.AddField(
            model_name="close",
            name="checks",
            field=models.JSONField(default=list),
        ),
    ]
