"""Checks OpenID Connect bearer tokens against the issuer's published keys.

One thread at a time fetches the keys. A token whose key is known never waits for it.
"""

import asyncio
import json
import logging
import math
import threading
import time
from concurrent.futures import Future, wait
from urllib.request import urlopen

import jwt

from enrolcast_service.contract.problems import Problem
from enrolcast_service.settings import secure_url

# Public-key algorithms only: with HMAC, the published key would be enough to forge a token.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)] + ["EdDSA"]
_TIMEOUT_SECONDS = 5
_CLOCK_SKEW_SECONDS = 30
# Keys are fetched again at the first age, and trusted until the second if the issuer does not answer.
_FRESH_SECONDS, _TRUSTED_SECONDS = 300, 3600
# However many unknown keys callers name.
_SECONDS_BETWEEN_FETCHES = 1.0
# A fetch that is still trickling in after this long no longer holds back the next.
_ABANDONED_SECONDS = 30

log = logging.getLogger(__name__)


class Issuer:
    def __init__(self, issuer: str, audience: str, jwks_url: str | None, audience_claim: str = "aud") -> None:
        self._issuer, self._audience, self._jwks_url = issuer, audience, jwks_url
        self._audience_claim = audience_claim
        self._keys: dict[str | None, jwt.PyJWK] = {}
        self._fetched_at = self._asked_at = -math.inf
        self._fetch: Future[bool] | None = None
        self._lock = threading.Lock()

    async def identify(self, token: str) -> str:
        """Whom the token was issued to."""
        key_id = _key_id(token)
        if fetch := self._fetch_needed(key_id):
            await asyncio.wait([asyncio.wrap_future(fetch)], timeout=_TIMEOUT_SECONDS)
        return self._verified_subject(token, key_id, fetch)

    def subject(self, token: str) -> str:
        """`identify`, for a thread."""
        key_id = _key_id(token)
        if fetch := self._fetch_needed(key_id):
            wait([fetch], timeout=_TIMEOUT_SECONDS)
        return self._verified_subject(token, key_id, fetch)

    def _fetch_needed(self, key_id: str) -> Future[bool] | None:
        """The fetch that a token with this key must wait for, if any."""
        with self._lock:
            now = time.monotonic()
            known = key_id in self._keys and now - self._fetched_at < _TRUSTED_SECONDS
            if known and now - self._fetched_at < _FRESH_SECONDS:
                return None
            if self._fetch is None or self._fetch.done() or now - self._asked_at > _ABANDONED_SECONDS:
                self._fetch, self._asked_at = Future(), max(now, self._asked_at + _SECONDS_BETWEEN_FETCHES)
                self._fetch.set_running_or_notify_cancel()
                timer = threading.Timer(self._asked_at - now, self._renew_keys, [self._fetch])
                timer.daemon = True
                timer.start()
            return None if known else self._fetch

    def _renew_keys(self, fetch: Future[bool]) -> None:
        try:
            self._jwks_url = self._jwks_url or self._discover()
            client = jwt.PyJWKClient(self._jwks_url, cache_jwk_set=False, timeout=_TIMEOUT_SECONDS)
            self._keys = {key.key_id: key for key in client.get_signing_keys()}
        except Exception as error:
            log.error("The issuer's keys cannot be fetched", extra={"reason": repr(error)})
            fetch.set_result(False)
        else:
            self._fetched_at = time.monotonic()
            fetch.set_result(True)

    def _discover(self) -> str:
        discovery = self._issuer.removesuffix("/") + "/.well-known/openid-configuration"
        with urlopen(discovery, timeout=_TIMEOUT_SECONDS) as response:
            return secure_url(json.load(response)["jwks_uri"])

    def _verified_subject(self, token: str, key_id: str, fetch: Future[bool] | None) -> str:
        if fetch and not (fetch.done() and fetch.result()):
            detail = "The token cannot be checked, because the identity provider does not answer."
            raise Problem.retry(503, detail, seconds=10)
        if not (key := self._keys.get(key_id)):
            raise _invalid("The issuer has no key with its `kid`")
        claim = self._audience_claim
        try:
            claims = jwt.decode(
                token,
                key.key,
                algorithms=_ALGORITHMS,
                audience=self._audience,
                issuer=self._issuer,
                leeway=_CLOCK_SKEW_SECONDS,
                options={"require": ["exp", "iss", claim, "sub"], "verify_aud": claim == "aud"},
            )
        # PyJWT raises TypeError when a token names an algorithm that does not suit the key.
        except (jwt.PyJWTError, TypeError) as error:
            raise _invalid(error) from None
        if claim != "aud" and claims[claim] != self._audience:
            raise _invalid(f"Its `{claim}` is another's")
        return str(claims["sub"])


def _key_id(token: str) -> str:
    try:
        key_id = jwt.get_unverified_header(token).get("kid")
    except jwt.PyJWTError as error:
        raise _invalid(error) from None
    if not key_id:
        raise _invalid("It names no key in `kid`")
    return str(key_id)


def _invalid(reason: object) -> Problem:
    return Problem.unauthorised(f"The bearer token is not valid: {str(reason)[:200]}")
