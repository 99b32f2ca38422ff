from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import DisallowedHost, RequestDataTooBig, TooManyFieldsSent
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse

from administration.web.api_errors import error_body, status_of
from administration.web.pages import render_page
from calculation.errors import IndexLedgerError


class RefusalMiddleware:
    """Shows a refusal that a page did not handle itself, with its cause."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        # PostgreSQL holds no text with a NUL, so an address with one names nothing.
        if "\0" in request.path or any("\0" in value for _, values in request.GET.lists() for value in values):
            return not_found(request, Http404())
        return self.get_response(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, IndexLedgerError):
            return None
        return render_page(request, "web/refusal.html", "That did not work", status=status_of(error), cause=str(error))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(error_body("not_found", "There is no such route"), status=404)
    return render_page(request, "web/refusal.html", "Not found", status=404, cause="There is no such page.")


def crashed(request: HttpRequest) -> HttpResponse:
    """It uses neither the database nor a template, since either may be the cause."""
    cause = "The server failed, and has logged why. Check whether your change was recorded before you repeat it."
    return _plainly(request, "server_error", cause, 500)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """For what Django refuses before any view of ours can."""
    causes: dict[type, str] = {
        RequestDataTooBig: f"The request is larger than {settings.DATA_UPLOAD_MAX_MEMORY_SIZE // 2**20} MiB",
        TooManyFieldsSent: f"The request has more than {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS:,} fields",
        DisallowedHost: "This host name is not in INDEXLEDGER_HOSTS",
    }
    return _plainly(request, "invalid", causes.get(type(exception), "The request cannot be read"), 400)


def _plainly(request: HttpRequest, code: str, cause: str, status: int) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(error_body(code, cause), status=status)
    return HttpResponse(cause, content_type="text/plain", status=status)
