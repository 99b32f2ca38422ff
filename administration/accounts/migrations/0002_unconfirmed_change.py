import django.contrib.postgres.fields
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="UnconfirmedChange",
            fields=[
                ("position", models.BigIntegerField(primary_key=True, serialize=False)),
                ("account", models.CharField(db_index=True, max_length=150)),
                ("change", models.CharField(max_length=32)),
                ("old", models.TextField()),
                ("new", models.TextField()),
                ("controllers", django.contrib.postgres.fields.ArrayField(base_field=models.TextField(), size=None)),
                ("suspends_votes", models.BooleanField()),
                ("actor", models.CharField(max_length=200)),
                ("changed_at", models.DateTimeField()),
            ],
            options={
                "abstract": False,
            },
        ),
    ]
