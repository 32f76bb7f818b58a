"""A real OpenID Connect provider on loopback. Its arguments: DIR PORT REDIRECT SECRET.

Ann is in the group "risk" and in a hundred others; Bo is in none. The secret is their password.
"""

import sys
from wsgiref.simple_server import make_server

import django
from django.conf import settings
from jwcrypto.jwk import JWK

folder, port, redirect, secret = sys.argv[1:]
settings.configure(
    SECRET_KEY=secret,
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    LOGIN_URL="/enter/",
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{folder}/db"}},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "oauth2_provider"],
    MIGRATION_MODULES=dict.fromkeys(["auth", "contenttypes", "oauth2_provider"]),
    SESSION_ENGINE="django.contrib.sessions.backends.signed_cookies",
    PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
    ],
    OAUTH2_PROVIDER={
        "OIDC_ENABLED": True,
        "OIDC_RSA_PRIVATE_KEY": JWK.generate(kty="RSA").export_to_pem(True, None).decode(),
        "SCOPES": {"openid": "", "email": ""},
        "PKCE_REQUIRED": lambda client: client == "public",
        "OAUTH2_VALIDATOR_CLASS": f"{__name__}.Validator",
    },
)
django.setup()

from django.contrib import auth  # noqa: E402
from django.core.management import call_command  # noqa: E402
from django.core.wsgi import get_wsgi_application  # noqa: E402
from django.http import HttpResponse, HttpResponseRedirect  # noqa: E402
from django.urls import include, path  # noqa: E402
from oauth2_provider.models import Application  # noqa: E402
from oauth2_provider.oauth2_validators import OAuth2Validator  # noqa: E402


class Validator(OAuth2Validator):
    oidc_claim_scope = None

    def get_additional_claims(self, request):
        groups = [*(f"department {number:020}" for number in range(100)), "risk"]
        name = request.user.username
        return {"email": f"{name}@example.com", "groups": groups * (name == "ann")}


def enter(request):
    if user := auth.authenticate(request, **request.POST.dict()):
        auth.login(request, user)
        return HttpResponseRedirect(request.GET["next"])
    return HttpResponse("Give a username and a password.")


urlpatterns = [path("enter/", enter), path("", include("oauth2_provider.urls"))]

call_command("migrate", run_syncdb=True, verbosity=0)
for name in ("ann", "bo"):
    auth.get_user_model().objects.create_user(name, password=secret)
for client, kind in (("ruinlab", "confidential"), ("public", "public")):
    Application.objects.create(
        client_id=client,
        client_secret=secret,
        client_type=kind,
        authorization_grant_type="authorization-code",
        redirect_uris=redirect,
        algorithm="RS256",
        skip_authorization=True,
    )
make_server("127.0.0.1", int(port), get_wsgi_application()).serve_forever()
