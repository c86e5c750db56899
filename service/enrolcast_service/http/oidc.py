"""Checks OpenID Connect bearer tokens against the issuer's published keys."""

import json
import logging
from functools import cached_property
from http.client import HTTPException
from urllib.request import urlopen

import jwt

from enrolcast_service.contract.problems import Problem
from enrolcast_service.settings import secure_url

# Public-key algorithms only: with HMAC, the published key would be enough to forge a token.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)] + ["EdDSA"]
_TIMEOUT_SECONDS = 5
_CLOCK_SKEW_SECONDS = 30

log = logging.getLogger(__name__)


class Issuer:
    def __init__(self, issuer: str, audience: str, jwks_url: str | None) -> None:
        self._issuer, self._audience, self._jwks_url = issuer, audience, jwks_url

    def subject(self, token: str) -> str:
        """Whom the token was issued to. It may fetch keys, so call it in a thread."""
        try:
            claims = jwt.decode(
                token,
                self._key(jwt.get_unverified_header(token).get("kid", "")).key,
                algorithms=_ALGORITHMS,
                audience=self._audience,
                issuer=self._issuer,
                leeway=_CLOCK_SKEW_SECONDS,
                options={"require": ["exp", "iss", "aud", "sub"]},
            )
        # PyJWT raises TypeError when a token names an algorithm that does not suit the key.
        except (jwt.PyJWTError, TypeError) as error:
            raise Problem.unauthorised(f"The bearer token is not valid: {str(error)[:200]}") from None
        return str(claims["sub"])

    def _key(self, key_id: str) -> jwt.PyJWK:
        try:
            self._keys.get_signing_keys()
        except (jwt.PyJWTError, OSError, HTTPException, ValueError, KeyError, TypeError) as error:
            log.error("The issuer's keys cannot be fetched", extra={"reason": repr(error)})
            detail = "The token cannot be checked, because the identity provider does not answer."
            raise Problem.retry(503, detail, seconds=10) from None
        return self._keys.get_signing_key(key_id)

    @cached_property
    def _keys(self) -> jwt.PyJWKClient:
        url = self._jwks_url
        if url is None:
            discovery = self._issuer.removesuffix("/") + "/.well-known/openid-configuration"
            with urlopen(discovery, timeout=_TIMEOUT_SECONDS) as response:
                url = secure_url(json.load(response)["jwks_uri"])
        return jwt.PyJWKClient(url, timeout=_TIMEOUT_SECONDS)
