from celery import shared_task

from administration.publication.mailing import mail_notices


@shared_task(name="publication.mail_notices")
def mail() -> None:
    mail_notices()
