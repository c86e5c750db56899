"""Lints and renders the Helm chart, and checks what comes out against Kubernetes and the service."""

import kubernetes_validate
import pytest
import yaml

from enrolcast import __version__
from enrolcast_service.settings import Settings
from tests.support import ROOT, unavailable

try:
    import helm_python as helm
except ModuleNotFoundError:
    unavailable("helm-python-sdk has no wheel for this system")

CHART = ROOT / "helm/enrolcast"
KEYS = {"auth": {"apiKeysSecret": {"name": "keys"}}}
POSTGRES = KEYS | {"database": {"urlSecret": {"name": "database"}}}
PRODUCTION = yaml.safe_load((CHART / "values-production.yaml").read_text())
UNUSUAL = {
    "auth": {"allowUnauthenticated": True},
    "image": {"digest": "sha256:" + "0" * 64, "pullSecrets": [{"name": "registry"}]},
    "persistence": {"enabled": False},
    "networkPolicy": {"enabled": True},
    "serviceAccount": {"create": False},
    "service": {"type": "NodePort", "annotations": {"a": "1"}},
    "podDisruptionBudget": {"enabled": True, "maxUnavailable": "50%"},
    "extraVolumes": [{"name": "trust", "configMap": {"name": "trust"}}],
    "extraVolumeMounts": [{"name": "trust", "mountPath": "/trust"}],
    "podLabels": {"team": "true"},
    "podAnnotations": {"note": "a: b"},
    "nodeSelector": {"pool": "general"},
    "tolerations": [{"operator": "Exists"}],
}
each_set_of_values = pytest.mark.parametrize(
    "values", [KEYS, PRODUCTION, UNUSUAL], ids=["least", "production", "unusual"]
)


def render(values, release="trial"):
    """The manifests, by "Kind/name"."""
    with helm.Chart.load(CHART) as chart:
        chart.validate_schema(values)
        files = chart.render(values, name=release)
    texts = [text for path, text in files.items() if path.endswith(".yaml")]
    documents = [document for text in texts for document in yaml.safe_load_all(text) if document]
    return {f"{document['kind']}/{document['metadata']['name']}": document for document in documents}


def pods(manifests):
    return [each["spec"]["template"] for each in manifests.values() if each["kind"] == "Deployment"]


def test_the_chart_names_this_version():
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == __version__


@each_set_of_values
def test_lint_finds_nothing(values):
    report = helm.lint(CHART, values, strict=True, kube_version="v1.33.0")
    assert not report["errors"]
    assert [message for message in report["messages"] if message["severity"] > 1] == []


@each_set_of_values
@pytest.mark.parametrize("kubernetes", ["1.27", "1.37"])
def test_kubernetes_accepts_every_manifest(values, kubernetes):
    for manifest in render(values).values():
        if manifest["kind"] != "ServiceMonitor":  # A custom resource, whose schema is not at hand.
            kubernetes_validate.validate(manifest, kubernetes, strict=True)


def test_the_optional_parts_are_off_until_asked_for():
    least, production = ({each["kind"] for each in render(values).values()} for values in (KEYS, PRODUCTION))
    assert least == {"Deployment", "Service", "ServiceAccount", "PersistentVolumeClaim"}
    assert least - production == {"PersistentVolumeClaim"}
    assert production - least == {
        "HorizontalPodAutoscaler",
        "PodDisruptionBudget",
        "Ingress",
        "NetworkPolicy",
        "ServiceMonitor",
    }


@each_set_of_values
def test_pods_are_confined_probed_and_given_room_to_stop(values):
    for pod in (template["spec"] for template in pods(render(values))):
        (container,) = pod["containers"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        assert container["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }
        assert (pod["automountServiceAccountToken"], pod["enableServiceLinks"]) == (False, False)
        probes = [
            container[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "liveness", "readiness")
        ]
        assert probes == ["/healthz", "/healthz", "/readyz"]
        assert container["resources"]["limits"]["memory"]
        assert [each["name"] for each in container["volumeMounts"]] == [
            each["name"] for each in pod["volumes"]
        ]
        assert pod["terminationGracePeriodSeconds"] > Settings.model_fields["shutdown_seconds"].default + 5


def test_the_service_understands_the_settings_that_the_chart_gives_it(monkeypatch):
    secrets = {"api-keys": "portal:" + "k" * 20, "database-url": "postgresql://database/enrolcast"}
    found = {}
    for pod in pods(render(PRODUCTION | {"workers": {"enabled": True, "jobSlots": 3}})):
        (container,) = pod["spec"]["containers"]
        with monkeypatch.context() as patch:
            for entry in (each for each in container["env"] if each["name"].startswith("ENROLCAST_")):
                assert entry["name"].removeprefix("ENROLCAST_").lower() in Settings.model_fields
                patch.setenv(
                    entry["name"], entry.get("value") or secrets[entry["valueFrom"]["secretKeyRef"]["key"]]
                )
            found[container["args"][0]] = Settings()
    server, worker = found["serve"], found["worker"]
    assert (server.run_jobs, worker.run_jobs, worker.job_slots) == (False, True, 3)
    assert (server.oidc_audience, server.cors_origins) == ("enrolcast", ["https://portal.example.org"])
    assert server.named_keys() == [("portal", "k" * 20)]
    assert server.database_url == worker.database_url is not None


@pytest.mark.parametrize(
    ("values", "limits"),
    [
        (KEYS, [f"{512 + 5 * 2048}Mi"]),
        (KEYS | {"jobSlots": 1, "childProcesses": 1, "portfolioCores": 1, "slotMemoryMi": 1000}, ["2512Mi"]),
        (KEYS | {"extraEnv": [{"name": "ENROLCAST_JOB_SLOTS", "value": "4"}]}, [f"{512 + 7 * 2048}Mi"]),
        (KEYS | {"extraEnv": [{"name": "ENROLCAST_WORKERS", "value": "2"}]}, [f"{1024 + 10 * 2048}Mi"]),
        (POSTGRES | {"workers": {"enabled": True, "jobSlots": 8}}, [f"{512 + n * 2048}Mi" for n in (3, 8)]),
        (KEYS | {"resources": {"limits": {"memory": "3Gi"}}}, ["3Gi"]),
    ],
)
def test_the_memory_limit_covers_every_slot_unless_it_is_given(values, limits):
    containers = sorted(
        (pod["spec"]["containers"][0] for pod in pods(render(values))), key=lambda each: each["args"]
    )
    assert [container["resources"]["limits"]["memory"] for container in containers] == limits
    for container in containers:
        names = [entry["name"] for entry in container["env"]]
        assert len(set(names)) == len(names)
        assert container["resources"]["requests"]["memory"]


def test_requests_reach_only_servers_and_prometheus_finds_workers_too():
    manifests = render(PRODUCTION)

    def selected(selector):
        labels = [pod["metadata"]["labels"] for pod in pods(manifests)]
        return {each["app.kubernetes.io/component"] for each in labels if selector.items() <= each.items()}

    services = [manifests[f"Service/trial-enrolcast{suffix}"] for suffix in ("", "-worker")]
    assert [selected(service["spec"]["selector"]) for service in services] == [{"server"}, {"worker"}]
    policy, monitor = (
        manifests[f"{kind}/trial-enrolcast"]["spec"] for kind in ("NetworkPolicy", "ServiceMonitor")
    )
    assert selected(policy["podSelector"]["matchLabels"]) == {"server", "worker"}
    for service in services:
        assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert monitor["endpoints"][0]["authorization"]["credentials"] == {
        "name": "enrolcast",
        "key": "prometheus-key",
    }


def test_sqlite_is_never_open_in_two_pods_and_postgres_rolls():
    embedded, shared = (
        render(values)["Deployment/trial-enrolcast"]["spec"]
        for values in (KEYS, POSTGRES | {"replicaCount": 3})
    )
    assert (embedded["replicas"], embedded["strategy"]["type"]) == (1, "Recreate")
    assert (shared["replicas"], shared["strategy"]["type"]) == (3, "RollingUpdate")


def test_the_longest_release_name_gives_valid_and_distinct_names():
    names = [
        key.removeprefix("Service/") for key in render(PRODUCTION, "r" * 53) if key.startswith("Service/")
    ]
    assert len(names) == 2
    assert max(map(len, names)) <= 63


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        (KEYS | {"replicaCount": 2}, "need PostgreSQL"),
        (KEYS | {"autoscaling": {"enabled": True}}, "need PostgreSQL"),
        (KEYS | {"workers": {"enabled": True}}, "need PostgreSQL"),
        ({}, "auth.apiKeysSecret"),
        ({"auth": {"oidc": {"issuer": "https://login.example.org"}}}, "auth.oidc.audience"),
        (KEYS | {"serviceMonitor": {"enabled": True}}, "serviceMonitor.keySecret"),
        (KEYS | {"ingress": {"enabled": True}}, "ingress.host"),
        (POSTGRES | {"autoscaling": {"enabled": True, "minReplicas": 9}}, "maxReplicas"),
        (POSTGRES | {"networkPolicy": {"enabled": True}}, "networkPolicy.egress"),
        (KEYS | {"replicas": 2}, "replicas"),
        (KEYS | {"database": {"url": "postgresql://user:password@host/name"}}, "url"),
        (KEYS | {"corsOrigins": ["*"]}, "corsOrigins"),
    ],
)
def test_values_that_would_not_work_are_refused(values, advice):
    with pytest.raises(helm.HelmError, match=advice):
        render(values)
