"""Every setting that an operator may change comes from the environment. `docs/settings.md` lists them."""

import json
import os
import secrets
from datetime import timedelta
from typing import Any
from urllib.parse import unquote, urlsplit

from psycopg import ProgrammingError
from psycopg.conninfo import conninfo_to_dict
from pythonjsonlogger.core import RESERVED_ATTRS

from administration.ledger.files import create_secret
from administration.site import environment
from calculation.errors import IndexLedgerError


def _number(name: str, default: int) -> int:
    if not (text := os.environ.get(name) or str(default)).isdecimal():
        raise IndexLedgerError(f"{name} is {text!r}; expected a whole number")
    return int(text)


HOME = environment.home()
DEMO = environment.is_demo()
SECRET_KEY = (
    os.environ.get("INDEXLEDGER_SECRET_KEY")
    or create_secret(HOME / "secret.key", secrets.token_hex(32).encode()).decode()
)
SIGNING_KEY_FILE = (not DEMO and os.environ.get("INDEXLEDGER_SIGNING_KEY")) or HOME / "signing.key"
INBOX = (not DEMO and os.environ.get("INDEXLEDGER_INBOX")) or HOME / "inbox"
INBOX_QUIET_SECONDS = float(os.environ.get("INDEXLEDGER_INBOX_QUIET_SECONDS", "30"))
_hosts, _address = (os.environ.get(name, "") for name in ("INDEXLEDGER_HOSTS", "INDEXLEDGER_ADDRESS"))
ALLOWED_HOSTS = [host.strip() for host in (_hosts or "localhost,127.0.0.1,[::1]").split(",")]
ADDRESS = _address.rstrip("/") or (f"https://{ALLOWED_HOSTS[0]}" if _hosts else "http://127.0.0.1:8000")
PROXIES = _number("INDEXLEDGER_PROXIES", 0)

# `serve` and `demo` give their own plain address. Any other web server stands behind TLS unless it is told otherwise.
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = not _address.startswith("http://")
SECURE_REDIRECT_EXEMPT = ["^health$", "^ready$"]
SECURE_HSTS_SECONDS, SECURE_HSTS_INCLUDE_SUBDOMAINS, SECURE_HSTS_PRELOAD = (
    _number("INDEXLEDGER_HSTS_SECONDS", 31_536_000),
    True,
    True,
)
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if PROXIES else None
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "script-src": ["'self'", "'unsafe-eval'"],  # The theme's Alpine.js evaluates its attributes.
        "style-src": ["'self'", "'unsafe-inline'"],
        "img-src": ["'self'", "data:"],
        "form-action": ["'self'"],
        **dict.fromkeys(["base-uri", "frame-ancestors", "object-src"], ("'none'",)),
    }
}


def _database(url: str) -> dict[str, Any]:
    try:
        options = conninfo_to_dict(url)
    except ProgrammingError:
        raise IndexLedgerError("DATABASE_URL must look like postgresql://user:password@host/name") from None
    names = {"NAME": "dbname", "USER": "user", "PASSWORD": "password", "HOST": "host", "PORT": "port"}
    return {
        "ENGINE": "django.db.backends.postgresql",
        **{setting: options.pop(name, "") for setting, name in names.items()},
        "OPTIONS": options,
        "CONN_MAX_AGE": 600,
        "CONN_HEALTH_CHECKS": True,
    }


DATABASES = {"default": _database(environment.database_url())}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "administration.site",
    "administration.web",
    "unfold",
    "django.contrib.admin.apps.SimpleAdminConfig",  # only its frame: no model is edited directly
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "rest_framework",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "administration.ledger",
    "administration.accounts",
    "administration.marketdata",
    "administration.indices",
    "administration.ingestion",
    "administration.closing",
    "administration.intraday",
    "administration.publication",
    "governance.approvals",
    "governance.selection",
    "governance.cases",
    "governance.corrections",
    "governance.disruption",
    "governance.lifecycle",
    "governance.oversight",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "administration.web.request_log.logging_requests",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django_otp.middleware.OTPMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "administration.web.middleware.RefusalMiddleware",
    "administration.ledger.answers.keeping_answers",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "administration.site.urls"
WSGI_APPLICATION = "administration.site.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["administration.web.tags"],
        },
    }
]
FORM_RENDERER = "administration.web.forms.Renderer"

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
TWO_FACTOR_REQUIRED = not DEMO and os.environ.get("INDEXLEDGER_TWO_FACTOR") != "optional"
OTP_TOTP_ISSUER = "IndexLedger"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_CALLABLE = "administration.accounts.login.locked_out"
AXES_ENABLE_ADMIN = False
AXES_CLIENT_IP_CALLABLE = "administration.web.rate_limits.address_of_client"
PASSWORD_RESET_TIMEOUT = 24 * 60 * 60
SESSION_COOKIE_AGE = 12 * 60 * 60
DATA_UPLOAD_MAX_MEMORY_SIZE = 8 * 2**20  # Of a body apart from its files. The largest batch of ticks fits.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000  # A selection can be typed in, cell by cell.

ADMINISTRATOR = os.environ.get("INDEXLEDGER_ADMINISTRATOR", "")
DEFAULT_FROM_EMAIL = os.environ.get("INDEXLEDGER_EMAIL_FROM", "indexledger@localhost")
if _smtp := not DEMO and os.environ.get("INDEXLEDGER_SMTP_URL"):
    _server = urlsplit(_smtp)
    if not (_port := {"smtp": 25, "smtp+tls": 587, "smtps": 465}.get(_server.scheme)):
        raise IndexLedgerError("INDEXLEDGER_SMTP_URL must begin with smtp://, smtp+tls:// or smtps://")
    EMAIL_HOST, EMAIL_PORT, EMAIL_TIMEOUT = _server.hostname, _server.port or _port, 30
    EMAIL_HOST_USER, EMAIL_HOST_PASSWORD = unquote(_server.username or ""), unquote(_server.password or "")
    EMAIL_USE_TLS, EMAIL_USE_SSL = _server.scheme == "smtp+tls", _server.scheme == "smtps"
else:
    EMAIL_BACKEND, EMAIL_FILE_PATH = "django.core.mail.backends.filebased.EmailBackend", HOME / "mail"

LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
# Browsers share cookies between ports, and the demo may run beside a real installation.
SESSION_COOKIE_NAME = "demo_sessionid" if DEMO else "sessionid"

TIME_ZONE = "UTC"
USE_I18N = False
LANGUAGE_CODE = "en"
FORMAT_MODULE_PATH = "administration.web.formats"

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # So that no installation needs `collectstatic`.
STORAGES = {
    "default": {"BACKEND": "administration.ledger.files.AtomicStorage", "OPTIONS": {"location": HOME / "files"}},
    "checkpoints": {
        "BACKEND": "administration.ledger.files.AtomicStorage",
        "OPTIONS": {"location": (not DEMO and os.environ.get("INDEXLEDGER_CHECKPOINTS")) or HOME / "checkpoints"},
    },
    "clients": {
        "BACKEND": "administration.ledger.files.AtomicStorage",
        "OPTIONS": {"location": (not DEMO and os.environ.get("INDEXLEDGER_CLIENT_FILES")) or HOME / "clients"},
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
try:
    STORAGES |= {} if DEMO else json.loads(os.environ.get("INDEXLEDGER_STORAGES") or "{}")
except (ValueError, TypeError) as error:
    raise IndexLedgerError(f"INDEXLEDGER_STORAGES is not a JSON object: {error}") from None

REDIS_URL = environment.redis_url()
CELERY_BROKER_URL = REDIS_URL.replace("unix://", "redis+socket://", 1).replace("?db=", "?virtual_host=")
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "global_keyprefix": f"{DATABASES['default']['NAME']}:",  # Installations may share a Redis.
    "max_retries": 1,
    "socket_connect_timeout": 2,
}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
_SECONDS_BETWEEN = {
    "timed": {
        "ledger.sweep": 10,
        "ledger.seal": 30,
        "closing.start_due_closes": 10,
        "intraday.run_cycle": 5,
        "intraday.record_cycles": 300,
        "publication.mail_notices": 60,
        "corrections.watch_cases": 10,
    }
    | ({"demo.simulate": 10} if DEMO else {}),
    "urgent": {"indices.take_deliveries": 10, "selection.watch_deadlines": 300, "lifecycle.finish_terminations": 3600},
    "celery": {
        "ledger.discard_old_work": 3600,
        "accounts.discard_old_logins": 3600,
        "indices.discard_old_states": 6 * 3600,
        "indices.discard_old_uploads": 3600,
    },
}
# A worker that is not told which queues to serve serves them all.
CELERY_TASK_QUEUES = {name: {"routing_key": name} for name in _SECONDS_BETWEEN}
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds, "queue": queue}}
    for queue, tasks in _SECONDS_BETWEEN.items()
    for task, seconds in tasks.items()
}

REQUESTS_A_MINUTE = _number("INDEXLEDGER_REQUESTS_A_MINUTE", 1200)
PUBLIC_REQUESTS_A_MINUTE = _number("INDEXLEDGER_PUBLIC_REQUESTS_A_MINUTE", 120)
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "administration.accounts.tokens.TokenAuthentication",
        "administration.accounts.tokens.PasswordAuthentication",
        "administration.accounts.tokens.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": [
        "administration.web.api_access.DeclaredRule",
        "administration.ledger.answers.FirstTime",
    ],
    "DEFAULT_PARSER_CLASSES": [
        "administration.web.api_json.JSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer", "administration.web.api_csv.CsvRenderer"],
    "DEFAULT_THROTTLE_CLASSES": ["administration.web.rate_limits.RateLimit"],
    "NUM_PROXIES": PROXIES,
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "administration.web.api_paging.Pages",
    "DEFAULT_SCHEMA_CLASS": "administration.web.api_schema.Schema",
    "EXCEPTION_HANDLER": "administration.web.api_errors.error_response",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "IndexLedger API",
    "VERSION": "1",
    "DESCRIPTION": "Make a token under My account, and send it as `Authorization: Bearer TOKEN`. Lists are paged: "
    "follow `next`. Add `format=csv` for CSV, and an `Idempotency-Key` header to any write.",
    "SERVE_AUTHENTICATION": [],
    "SERVE_INCLUDE_SCHEMA": False,
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "ENUM_NAME_OVERRIDES": {
        "ProposalStatus": "governance.approvals.models.Proposal.Status",
        "SubmissionStatus": "governance.selection.models.Submission.Status",
        "CaseStatus": "governance.cases.models.Case.Status",
        "JobStatus": "administration.ledger.models.Job.Status",
        "FindingStatus": "administration.marketdata.models.Finding.Status",
    },
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
}

UNFOLD = {
    "SITE_TITLE": "IndexLedger",
    "SITE_HEADER": "IndexLedger",
    "SITE_SYMBOL": "show_chart",
    "SITE_URL": None,
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": lambda _: f"{STATIC_URL}indexledger/icon.svg"}],
    "SHOW_HISTORY": False,
    # As functions, since the theme would try to import a text with a dot in it, for every page.
    "STYLES": [lambda _: f"{STATIC_URL}indexledger/pages.css"],
    "SCRIPTS": [lambda _: f"{STATIC_URL}indexledger/pages.js"],
    "SIDEBAR": {"navigation": "administration.site.navigation.sidebar"},
    "COLORS": {
        "primary": {
            "50": "#eff6ff",
            "100": "#dbeafe",
            "200": "#bfdbfe",
            "300": "#93c5fd",
            "400": "#60a5fa",
            "500": "#3b82f6",
            "600": "#1d4ed8",
            "700": "#1e40af",
            "800": "#1e3a8a",
            "900": "#172554",
            "950": "#0f1a3d",
        }
    },
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"},
        "json": {
            "()": "pythonjsonlogger.json.JsonFormatter",
            "fmt": "%(levelname)s %(name)s %(process)d %(message)s",
            "rename_fields": {"levelname": "level", "name": "logger"},
            "reserved_attrs": [*RESERVED_ATTRS, "request", "data"],
            "timestamp": True,
        },
    },
    "handlers": {
        "console": {"class": "logging.StreamHandler", "formatter": os.environ.get("INDEXLEDGER_LOG_FORMAT", "json")}
    },
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        name: {"level": os.environ.get("INDEXLEDGER_LOG_LEVEL", "INFO")} for name in ("administration", "governance")
    },
}
