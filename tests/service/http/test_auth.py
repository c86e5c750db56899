import asyncio
import json
import time

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from enrolcast_service.app import create_app
from enrolcast_service.contract.problems import Problem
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


def test_an_issuer_that_fails_gives_503_until_it_recovers_and_is_then_cached():
    with mock_server() as mock:
        checker = Issuer(mock.url, "enrolcast", None)
        with pytest.raises(Problem) as raised:
            checker.subject(token(mock))
        assert raised.value.status == 503
        publish_keys(mock)
        assert checker.subject(token(mock)) == "user-1"
        mock.pages.clear()
        assert checker.subject(token(mock, sub="user-2")) == "user-2"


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
