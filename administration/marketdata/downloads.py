from io import BytesIO

from django.http import FileResponse

from administration.ledger import blobs
from administration.marketdata.models import Load


def file_as_received(load: Load) -> FileResponse:
    content = BytesIO(blobs.fetch(load.file))
    return FileResponse(content, as_attachment=True, filename=load.file_name, content_type="application/octet-stream")
