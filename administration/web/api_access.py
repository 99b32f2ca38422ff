from typing import Any

from rest_framework.permissions import BasePermission

from administration.web.access import Power, reach_of

IDEMPOTENCY_HEADER = "Idempotency-Key"


class DeclaredRule(BasePermission):
    """A view with no `rule` is closed to everybody."""

    def has_permission(self, request: Any, view: Any) -> bool:
        if not hasattr(view, "rule"):
            return False
        request.power = power = view.rule.power_for(request.method)
        self.message = f"None of your roles has the power to {power}."
        return power is Power.NONE or (
            request.user.is_authenticated and (power is Power.ACCOUNT or bool(reach_of(request, power)))
        )
