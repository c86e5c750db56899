"""openapi-python-client makes a client of the description, and every route is called through it."""

import keyword
import os
import shutil
import subprocess
import sys
from importlib import import_module
from typing import get_args, get_type_hints

import pytest

from enrolcast_service.contract.catalogue import operations
from tests.server import eventually
from tests.support import ROOT, answer, unavailable

pytestmark = pytest.mark.slow


class Generated:
    """Calls routes by the method and path that the description gives them."""

    def __init__(self, url, document):
        self.routes = {
            (method, path): route
            for path, methods in document["paths"].items()
            for method, route in methods.items()
        }
        self.client = import_module("enrolcast_client").Client(
            url, raise_on_unexpected_status=True, httpx_args={"trust_env": False}
        )

    def call(self, method, path, body=None, **parameters):
        route = self.routes[method, path]
        tag = route["tags"][0].lower().replace(" ", "_")
        tag += "_" * keyword.iskeyword(tag)
        send = import_module(f"enrolcast_client.api.{tag}.{route['operationId']}").sync_detailed
        if body is not None:
            model = get_type_hints(send)["body"]
            parameters["body"] = (*get_args(model), model)[0].from_dict(body)
        return send(client=self.client, **parameters)


@pytest.fixture(scope="module")
def generated(server, client, tmp_path_factory):
    path = f"{ROOT / '.venv/generator/bin'}{os.pathsep}{os.environ['PATH']}"
    if not (generator := shutil.which("openapi-python-client", path=path)):
        unavailable("openapi-python-client is needed; .ci/run installs it")
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_bytes(client.get("/openapi.json").content)
    (folder / "config.yaml").write_text("post_hooks: []")  # They only format the code.
    options = "--path=openapi.json --config=config.yaml --meta=none --output-path=enrolcast_client"
    done = subprocess.run(
        [generator, "generate", "--fail-on-warning", *options.split()],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    sys.path.append(str(folder))
    yield Generated(server.url, answer(client.get("/openapi.json")))
    sys.path.remove(str(folder))


@pytest.mark.parametrize("path", operations())
def test_an_operations_example_goes_and_its_answer_comes_back_whole(generated, client, path):
    example = operations()[path].example
    assert generated.call("post", path, example).parsed.to_dict() == answer(client.post(path, json=example))


def test_every_other_route_is_answered_and_understood(generated):
    job = generated.call(
        "post", "/simulate", operations()["/simulate"].example, prefer="respond-async"
    ).parsed
    eventually(lambda: generated.call("get", "/jobs/{id}", id=job.id).parsed.finished_at)
    others = [key for key in generated.routes if key[1] not in operations()]
    for method, path in sorted(others, key=lambda key: key[0] == "delete"):
        route, arguments = generated.routes[method, path], {"id": job.id} if "{id}" in path else {}
        for content in route.get("requestBody", {}).get("content", {}).values():
            arguments["body"] = body = dict(content["example"])
            if "files" in body:
                body["files"] = [text.encode() for text in body["files"]]
        response = generated.call(method, path, **arguments)
        expected = 409 if path.endswith("/cancel") else int(min(route["responses"]))
        assert (response.status_code, response.parsed is None) == (expected, expected == 204), path
