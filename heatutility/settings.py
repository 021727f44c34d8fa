"""Safe by default. docs/operations.md lists the environment variables."""

from datetime import timedelta
from typing import Any

import django_stubs_ext
import environ
from django.templatetags.static import static
from django.urls import reverse_lazy

from heatutility.running import datafolder, environment

django_stubs_ext.monkeypatch()
env = environ.Env()

# All variables are read first, so that a malformed one leaves no folder behind.
BACKUP_DIR = environment.folder("HEATUTILITY_BACKUP_DIR")
BATCH_SIZE = environment.number("HEATUTILITY_BATCH_SIZE", 200, least=1, most=100_000)
PULSE_SECONDS = environment.number("HEATUTILITY_PULSE_SECONDS", 10, least=1, most=200)
PROXIES = environment.number("HEATUTILITY_PROXIES", 0, least=0, most=10)
REQUIRE_TOTP = environment.switch("HEATUTILITY_REQUIRE_TOTP")
DEBUG = environment.switch("HEATUTILITY_DEBUG")
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *environment.hosts("HEATUTILITY_HOSTS")]
redis_url = environment.redis_url()
_public_url = environment.public_url()
_database = environment.database()
_mail = environment.mail()

PACKAGE_DIR = datafolder.PACKAGE_DIR
IN_CHECKOUT = datafolder.IN_CHECKOUT
DATA_DIR = datafolder.prepare(datafolder.chosen())
DOCUMENT_DIR = DATA_DIR / "documents"
UPLOAD_DIR = DATA_DIR / "uploads"
SECRET_KEY = environment.text("HEATUTILITY_SECRET_KEY") or datafolder.secret_key(DATA_DIR)

if _public_url:
    ALLOWED_HOSTS.append(str(_public_url.hostname))
    CSRF_TRUSTED_ORIGINS = [f"{_public_url.scheme}://{_public_url.netloc}"]
if _public_url and _public_url.scheme == "https":
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = True
    SESSION_COOKIE_SECURE = True
    CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = ["^health/$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = True
    SECURE_HSTS_PRELOAD = True

INSTALLED_APPS = [
    # First, so that our admin can take their pages away again.
    "django_otp",
    "django_otp.plugins.otp_totp",
    "heatutility",
    "contracts",
    "billing",
    "dunning",
    "unfold.apps.BasicAppConfig",
    "unfold.contrib.simple_history",
    "heatutility.apps.StaffAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "import_export",
    "simple_history",
    "axes",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "heatutility.access.accounts.middleware",
    "django_otp.middleware.OTPMiddleware",
    "heatutility.access.second_factor.middleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "heatutility.urls"
WSGI_APPLICATION = "heatutility.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [PACKAGE_DIR.parent / "templates" if IN_CHECKOUT else PACKAGE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

DATABASES: dict[str, dict[str, Any]] = {
    "default": _database
    or {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / datafolder.DATABASE}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # Writers queue up at the start of a transaction and never block readers.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-32000",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

if redis_url:
    CELERY_BROKER_URL = redis_url
else:
    CELERY_BROKER_URL = "filesystem://localhost//"
    CELERY_BROKER_TRANSPORT = "heatutility.running.queue:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(DATA_DIR / "queue"),
        "data_folder_out": str(DATA_DIR / "queue"),
        "control_folder": str(DATA_DIR / "queue-control"),
        "polling_interval": 0.2,
    }
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
# What fills all cores has a queue of its own, so that no job waits behind it. A plain worker
# takes both.
JOB_QUEUE = "celery"
PDF_QUEUE = "pdf"
CELERY_TASK_QUEUES = {name: {"routing_key": name} for name in (JOB_QUEUE, PDF_QUEUE)}
CELERY_TASK_ROUTES = {
    name: {"queue": PDF_QUEUE}
    for name in ("billing.tasks.render_documents", "heatutility.tasks.help_with_run")
}
# This scheduler keeps no file, which a crash could damage.
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"
CELERY_BEAT_SCHEDULE_FILENAME = str(DATA_DIR / "schedule")
CELERY_BEAT_SCHEDULE = {
    "tick": {
        "task": "heatutility.tasks.tick",
        "schedule": 3 * PULSE_SECONDS,
        "options": {"expires": 12 * PULSE_SECONDS},
    }
}
CELERY_WORKER_HIJACK_ROOT_LOGGER = False

MAIL_DIR = DATA_DIR / "mail"
"""Where release 1.0.0 left the mail that it had no server for."""
SENDS_MAIL = bool(_mail)
EMAIL_TIMEOUT = 60
vars().update(_mail)

LANGUAGE_CODE = "de"
LANGUAGES = [("de", "Deutsch")]
FORMAT_MODULE_PATH = "heatutility.formats"
LOCALE_PATHS = [PACKAGE_DIR / "locale"]
TIME_ZONE = "Europe/Berlin"
CELERY_TIMEZONE = "Europe/Berlin"
USE_TZ = True

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
] + [{"NAME": "heatutility.access.lockout.LiftedByNewPassword"}]
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
SESSION_COOKIE_AGE = 12 * 3600
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "heatutility.access.lockout.client_address"
AXES_LOCKOUT_TEMPLATE = "locked_out.html"
AXES_RESET_ON_SUCCESS = True
AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_ENABLE_ADMIN = False
AXES_VERBOSE = False
OTP_TOTP_ISSUER = "heatutility"

SIMPLE_HISTORY_REVERT_DISABLED = True
SIMPLE_HISTORY_ENFORCE_HISTORY_MODEL_PERMISSIONS = False

LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {
            "class": "heatutility.running.logs.WithoutData",
            "format": "{asctime} {levelname} {name}: {message}",
            "style": "{",
        }
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {name: {"level": "ERROR"} for name in ("django", "fontTools", "axes")},
}
# Its advice names Django's setting. The page names ours.
LOGGING["loggers"]["django.security.DisallowedHost"] = {"level": "CRITICAL"}

UNFOLD = {
    "SITE_TITLE": "heatutility",
    "SITE_HEADER": "heatutility",
    "SITE_SUBHEADER": "Wärmeabrechnung",
    "SITE_SYMBOL": "mode_heat",
    "SITE_URL": None,
    "SITE_FAVICONS": [
        {"rel": "icon", "type": "image/svg+xml", "href": lambda _: static("heatutility/icon.svg")}
    ],
    "STYLES": [lambda _: static("heatutility/admin.css")],
    "SIDEBAR": {"navigation": "heatutility.admin.navigation.sidebar", "show_search": True},
    "ACCOUNT": {
        "navigation": [
            {"title": "Passwort ändern", "link": reverse_lazy("admin:password_change")},
            {"title": "Zweiter Faktor", "link": reverse_lazy("admin:second_factor")},
        ]
    },
    "COLORS": {
        "primary": {
            "50": "#eef7f9",
            "100": "#d6ecf1",
            "200": "#b0d9e3",
            "300": "#7cbdce",
            "400": "#479cb3",
            "500": "#1f7f99",
            "600": "#14677f",
            "700": "#135468",
            "800": "#154656",
            "900": "#163b49",
            "950": "#0a2530",
        }
    },
}
