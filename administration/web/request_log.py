import logging
import time
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

logger = logging.getLogger(__name__)


def logging_requests(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def respond(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = get_response(request)
        # The route, not the address, which can hold a link to reset a password.
        route = request.resolver_match.view_name if request.resolver_match else ""
        if route not in ("health", "readiness", "latest-values"):
            facts = {"method": request.method, "route": route, "status": response.status_code}
            facts["milliseconds"] = round((time.perf_counter() - started) * 1000)
            logger.info("%s %s gave %s", request.method, route, response.status_code, extra=facts)
        return response

    return respond
