import os
import re
import subprocess

import pytest
from typer.testing import CliRunner

from enrolcast_service.cli.main import app
from enrolcast_service.settings import Settings
from tests.server import ENROLCAST, environment
from tests.support import ROOT

SECRET = "a-secret-that-is-long"


@pytest.fixture(autouse=True)
def never_listens(monkeypatch):
    for name in [name for name in os.environ if name.startswith("ENROLCAST_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(
        "enrolcast_service.cli.serve._prepare", lambda _: pytest.fail("it would have started")
    )


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("API_KEYS", "portal:a-secret", "16 or more"),
        ("API_KEYS", f"one:{SECRET},two:{SECRET}", "listed twice"),
        ("API_KEYS", f":{SECRET}", "name:key"),
        ("DATABASE_URL", f"mysql://user:{SECRET}@db.invalid/jobs", "postgresql://"),
        *(
            ("DATABASE_URL", f"postgresql://user:p@{SECRET}{rest}@db.invalid/jobs", "%40")
            for rest in ("", f":{SECRET}", f"/{SECRET}", f"?{SECRET}", ":5432")
        ),
        ("DATABASE_URL", f"postgresql://user:{SECRET}@db.invalid:port/jobs", "host:port"),
        ("DATABASE_URL", f"postgresql://user:{SECRET}@db.invalid", "/database"),
        ("OIDC_ISSUER", "https://login.invalid", "ENROLCAST_OIDC_AUDIENCE"),
        ("OIDC_ISSUER", "http://login.invalid", "https://"),
        ("CORS_ORIGINS", "*", "name each origin"),
        ("CORS_ORIGINS", "https://portal.invalid/app", "without a path"),
        ("JOB_SLOTS", "0", "greater than or equal to 1"),
    ],
)
def test_a_bad_setting_is_named_and_secrets_are_not_shown(name, value, advice):
    outcome = CliRunner().invoke(app, ["serve"], env={f"ENROLCAST_{name}": value})
    assert outcome.exit_code == 2
    assert f"ENROLCAST_{name}" in outcome.stderr
    assert advice in outcome.stderr
    assert "a-secret" not in outcome.stderr


@pytest.mark.parametrize(
    "url",
    [
        "postgres://user:p%40ss%3Aword@db.invalid:5432/jobs?sslmode=require",
        "postgresql://user@server:pa:ss/word@db.invalid/jobs",
        "postgresql://user:word@[::1]/jobs?application_name=a@b",
        "postgresql:///jobs?host=/run/postgresql",
    ],
)
def test_a_database_url_that_can_be_read_is_taken(url):
    assert Settings(database_url=url).database_url.get_secret_value() == url


@pytest.mark.parametrize("command", ["serve", "worker"])
@pytest.mark.parametrize("host", ["0.0.0.0", "::", ""])
def test_it_will_not_listen_beyond_loopback_without_authentication(command, host):
    outcome = CliRunner().invoke(app, [command, "--host", host, "--port", "0"])
    assert outcome.exit_code == 2
    assert "ENROLCAST_ALLOW_UNAUTHENTICATED" in outcome.stderr


@pytest.mark.slow
def test_describing_the_service_leaves_nothing_behind(tmp_path):
    home = {"HOME": str(tmp_path), "XDG_DATA_HOME": str(tmp_path), "TMPDIR": str(tmp_path)}
    variables = environment(port="not a port") | home | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(
        [ENROLCAST, "openapi"], env=variables, cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert list(tmp_path.iterdir()) == []
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "fastapi" in imported
    assert not imported & {"dbos", "sqlalchemy", "jwt", "vl_convert"}


def test_the_manual_lists_every_setting_with_its_default():
    manual = (ROOT / "docs/deployment.md").read_text()
    listed = dict(re.findall(r"^\| `ENROLCAST_(\w+)` \| (?:`(.*?)`)?", manual, re.M))
    assert [name.lower() for name in listed] == list(Settings.model_fields)
    for name, field in Settings.model_fields.items():
        assert listed[name.upper()] == (
            "" if field.default_factory or field.default in (None, []) else str(field.default).lower()
        )
