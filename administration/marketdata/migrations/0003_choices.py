import django.contrib.postgres.fields
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("marketdata", "0002_names_key"),
    ]

    operations = [
        migrations.CreateModel(
            name="Choice",
            fields=[
                ("position", models.BigIntegerField(primary_key=True, serialize=False)),
                ("cause", models.BigIntegerField(db_index=True)),
                ("description", models.TextField()),
                (
                    "kinds",
                    django.contrib.postgres.fields.ArrayField(base_field=models.CharField(max_length=32), size=None),
                ),
                ("names", django.contrib.postgres.fields.ArrayField(base_field=models.TextField(), size=None)),
                ("first_day", models.DateField(null=True)),
                ("last_day", models.DateField(null=True)),
                ("events", django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None)),
                ("actor", models.CharField(max_length=200)),
                ("reason", models.TextField()),
                ("recorded_at", models.DateTimeField()),
                (
                    "status",
                    models.CharField(
                        choices=[("open", "Open"), ("approved", "Approved"), ("withdrawn", "Withdrawn")],
                        db_index=True,
                        default="open",
                        max_length=16,
                    ),
                ),
                ("closed_by", models.BigIntegerField(null=True)),
                ("approver", models.CharField(default="", max_length=200)),
            ],
            options={
                "abstract": False,
            },
        ),
    ]
