import pytest


def test_the_page_has_a_strict_policy(client):
    policy = client.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_an_unchanged_file_is_not_sent_again(client):
    first = client.get("/web/main.js")
    assert first.headers["content-type"].startswith("text/javascript")
    assert client.get("/web/main.js", headers={"Accept-Encoding": "identity"}).content == first.content
    assert client.get("/web/main.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 304
    assert client.get("/web/chart.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 200


@pytest.mark.parametrize("name", ["absent.js", "styles", "%2e%2e/routes.py", ""])
def test_only_the_pages_own_files_are_served(client, name):
    assert client.get(f"/web/{name}").status_code == 404
