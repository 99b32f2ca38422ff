from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from administration.site.startup import choose_settings, exit_if_unconfigured

exit_if_unconfigured()
choose_settings()
application = get_wsgi_application()
get_resolver().check()  # Imports every page now, rather than during the first request.
