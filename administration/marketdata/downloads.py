from io import BytesIO

from django.http import FileResponse

from administration.ledger import blobs


def blob_response(blob: str, name: str) -> FileResponse:
    return FileResponse(
        BytesIO(blobs.fetch(blob)), as_attachment=True, filename=name, content_type="application/octet-stream"
    )
