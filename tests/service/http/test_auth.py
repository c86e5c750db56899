import asyncio
import json
import time

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from starlette.responses import PlainTextResponse

from enrolcast_service.app import create_app
from enrolcast_service.contract.problems import Problem
from enrolcast_service.http import oidc
from enrolcast_service.http.auth import Authenticate
from enrolcast_service.http.observe import Observe
from enrolcast_service.http.oidc import Issuer
from enrolcast_service.settings import Settings
from tests.mock_server import mock_server
from tests.server import eventually, running_server
from tests.support import answer
from tests.toy import TOY

KEY = "k" * 24
PORTAL = "https://portal.example.org"
SIGNING_KEY = rsa.generate_private_key(65537, 2048)
KEY_SET = {
    "keys": [jwt.algorithms.RSAAlgorithm.to_jwk(SIGNING_KEY.public_key(), as_dict=True) | {"kid": "one"}]
}


def publish_keys(mock):
    mock.pages["/.well-known/openid-configuration"] = json.dumps({"jwks_uri": f"{mock.url}/keys"})
    mock.pages["/keys"] = json.dumps(KEY_SET)


@pytest.fixture(scope="module")
def issuer():
    with mock_server() as mock:
        publish_keys(mock)
        yield mock


@pytest.fixture(scope="module")
def closed(issuer):
    settings = {"oidc_issuer": issuer.url, "oidc_audience": "enrolcast", "cors_origins": PORTAL}
    with running_server(
        command=(*TOY, "serve"),
        variables={"TOY_ALL_FEATURES": "1"},
        api_keys=f"portal:{KEY},{KEY}-unnamed",
        **settings,
    ) as server:
        yield server


@pytest.fixture(scope="module")
def visitor(closed):
    with closed.client() as client:
        yield client


def token(issuer, key=SIGNING_KEY, algorithm="RS256", kid="one", **changes):
    claims = {"iss": issuer.url, "aud": "enrolcast", "sub": "user-1", "exp": time.time() + 600} | changes
    return jwt.encode({k: v for k, v in claims.items() if v is not None}, key, algorithm, {"kid": kid})


def test_every_described_route_but_the_probes_needs_credentials(visitor):
    paths = answer(visitor.get("/openapi.json"))["paths"]
    statuses = {(path, visitor.request(method, path).status_code) for path in paths for method in paths[path]}
    assert {path for path, status in statuses if status != 401} == {"/healthz", "/readyz"}
    refused = visitor.post("/dice", json={})
    assert refused.headers["www-authenticate"] == "Bearer"
    assert refused.headers["content-type"] == "application/problem+json"


def test_pages_load_without_credentials(visitor):
    assert [visitor.get(path).status_code for path in ("/docs", "/dice/rules")] == [200, 200]
    assert [visitor.post("/dice/rules").status_code, visitor.get("/unknown").status_code] == [401, 401]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"X-API-Key": KEY}, 200),
        ({"X-API-Key": f"{KEY}-unnamed"}, 200),
        ({"Authorization": f"bearer {KEY}"}, 200),
        ({"X-API-Key": KEY[:-1]}, 401),
        ({"X-API-Key": f"portal:{KEY}"}, 401),
        ({"X-API-Key": "clé".encode()}, 401),
        ({"Authorization": f"Basic {KEY}"}, 401),
        ({"Authorization": "Bearer not.a.token"}, 401),
    ],
)
def test_api_keys(closed, visitor, headers, status):
    assert visitor.post("/dice", json={}, headers=headers).status_code == status
    assert KEY[:-1] not in closed.log.read_text()


def test_a_valid_token_names_its_caller(closed, visitor, issuer):
    answer(visitor.post("/dice", json={}, headers={"Authorization": f"Bearer {token(issuer)}"}))
    eventually(lambda: "oidc:user-1" in [event.get("caller") for event in closed.events()])


@pytest.mark.parametrize(
    "fault",
    [
        {"exp": 1},
        {"exp": None},
        {"nbf": 2**33},
        {"aud": "another"},
        {"iss": "https://another.example.org"},
        {"aud": None, "client_id": "enrolcast"},
        {"sub": None},
        {"kid": "two"},
        {"key": rsa.generate_private_key(65537, 2048)},
        {"key": ec.generate_private_key(ec.SECP256R1()), "algorithm": "ES256"},
        {"key": json.dumps(KEY_SET["keys"][0]["n"]), "algorithm": "HS256"},
        {"key": None, "algorithm": "none"},
    ],
    ids=lambda fault: "-".join(fault),
)
def test_a_faulty_token_is_refused(visitor, issuer, fault):
    response = visitor.post("/dice", json={}, headers={"Authorization": f"Bearer {token(issuer, **fault)}"})
    assert response.status_code == 401


@pytest.fixture
def provider(monkeypatch):
    monkeypatch.setattr(oidc, "_SECONDS_BETWEEN_FETCHES", 0)
    with mock_server() as mock:
        publish_keys(mock)
        yield mock


def status(checker, bearer):
    try:
        checker.subject(bearer)
    except Problem as problem:
        return problem.status
    return 200


def test_while_the_issuer_fails_only_tokens_with_known_keys_can_be_checked(provider, monkeypatch):
    checker, known, unknown = (
        Issuer(provider.url, "enrolcast", None),
        token(provider),
        token(provider, kid="2"),
    )
    provider.pages.clear()
    assert status(checker, known) == 503
    publish_keys(provider)
    assert (status(checker, known), status(checker, unknown)) == (200, 401)
    provider.pages.clear()
    monkeypatch.setattr(oidc, "_FRESH_SECONDS", 0)
    assert (status(checker, known), status(checker, unknown)) == (200, 503)
    monkeypatch.setattr(oidc, "_TRUSTED_SECONDS", 0)
    assert status(checker, known) == 503


def test_a_rotated_key_is_taken_up_at_once_and_a_withdrawn_one_is_dropped(provider):
    checker = Issuer(provider.url, "enrolcast", None)
    assert status(checker, token(provider)) == 200
    provider.pages["/keys"] = provider.pages["/keys"].replace('"one"', '"two"')
    assert [status(checker, token(provider, kid=kid)) for kid in ("two", "one")] == [200, 401]


def test_unknown_keys_wait_for_one_fetch_from_a_hanging_issuer_and_hold_up_nobody(provider, monkeypatch):
    monkeypatch.setattr(oidc, "_TIMEOUT_SECONDS", 60)

    async def calls(checker):
        await checker.identify(token(provider))
        provider.answering.clear()
        provider.gets.clear()
        unknown = [asyncio.ensure_future(checker.identify(token(provider, kid=f"{n}"))) for n in range(40)]
        await asyncio.to_thread(eventually, lambda: provider.gets)
        assert await checker.identify(token(provider)) == "user-1"
        assert not any(call.done() for call in unknown)
        provider.pages.clear()
        provider.answering.set()
        return {problem.status for problem in await asyncio.gather(*unknown, return_exceptions=True)}

    assert asyncio.run(calls(Issuer(provider.url, "enrolcast", None))) == {503}
    assert provider.gets == ["/keys"]


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({"aud": None, "client_id": "enrolcast"}, 200),
        ({"aud": "an-api", "client_id": "enrolcast"}, 200),
        ({"aud": None, "client_id": "another"}, 401),
        ({"aud": "enrolcast"}, 401),
    ],
)
def test_the_audience_may_be_set_to_come_from_the_client_id(provider, claims, expected):
    settings = Settings(oidc_issuer=provider.url, oidc_audience="enrolcast", oidc_audience_claim="client_id")
    gate = Authenticate(PlainTextResponse("in"), settings, [])
    caller = httpx.AsyncClient(transport=httpx.ASGITransport(Observe(gate)), base_url="http://localhost")
    headers = {"Authorization": f"Bearer {token(provider, **claims)}"}
    assert asyncio.run(caller.get("/jobs", headers=headers)).status_code == expected


def test_only_the_named_portal_may_call_from_a_browser(visitor):
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "x-api-key,prefer"}
    allowed, other = (
        visitor.options("/dice", headers=asking | {"Origin": o}) for o in (PORTAL, f"{PORTAL}.test")
    )
    assert (allowed.status_code, allowed.headers["access-control-allow-origin"]) == (200, PORTAL)
    assert "access-control-allow-origin" not in other.headers
    refused = visitor.post("/dice", json={}, headers={"Origin": PORTAL})
    assert (refused.status_code, refused.headers["access-control-allow-origin"]) == (401, PORTAL)
    assert "Location" in refused.headers["access-control-expose-headers"]


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:8000", 200), ("[::1]:8000", 200), ("localhost.example.org", 403), ("", 403)],
)
def test_without_authentication_it_answers_only_as_localhost(client, host, status):
    assert client.get("/healthz", headers={"Host": host}).status_code == status


@pytest.mark.parametrize(("allowed", "status"), [(False, 403), (True, 200)])
def test_the_app_itself_refuses_an_open_network_unless_told(allowed, status):
    # No socket is opened: the transport only tells the app that it was reached at this address.
    transport = httpx.ASGITransport(create_app(Settings(allow_unauthenticated=allowed)))
    caller = httpx.AsyncClient(transport=transport, base_url="http://192.0.2.1:8000")
    assert asyncio.run(caller.get("/healthz", headers={"Host": "localhost"})).status_code == status
