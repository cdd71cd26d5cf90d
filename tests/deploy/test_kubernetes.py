"""What Kustomize builds from deploy/kubernetes."""

import json
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from deployments import (
    assert_is_guarded,
    checked_settings,
    copy_with_secrets,
    image_variables,
    longest_stop_s,
    output_of,
)

GATEWAY_CHECKER = Path(__file__).with_name("check-gateway.js")


@pytest.fixture(scope="module")
def resources(tmp_path_factory):
    folder = copy_with_secrets("kubernetes", tmp_path_factory.mktemp("kubernetes"))
    return list(yaml.safe_load_all(output_of("kubectl", "kustomize", folder)))


def find(resources, kind, name="fleetlio"):
    (found,) = (each for each in resources if (each["kind"], each["metadata"]["name"]) == (kind, name))
    return found


def is_of_gateway(resource):
    return resource["apiVersion"].startswith("gateway.")


@pytest.fixture(scope="module")
def pod(resources):
    return find(resources, "Deployment")["spec"]["template"]["spec"]


@pytest.fixture(scope="module")
def settings(resources, pod):
    (container,) = pod["containers"]
    variables = image_variables()
    for source in container["envFrom"]:
        variables |= find(resources, "ConfigMap", source["configMapRef"]["name"])["data"]
    for variable in container["env"]:
        match variable["valueFrom"]:
            case {"secretKeyRef": {"name": name, "key": key}}:
                assert key in find(resources, "Secret", name)["data"]
            case {"resourceFieldRef": {"resource": "requests.cpu"}}:
                variables[variable["name"]] = container["resources"]["requests"]["cpu"]
            case other:
                pytest.fail(f"this test does not know the source {other}")
    return checked_settings(*container.get("args", []), **variables)


def test_resources_fit_the_schemas_of_kubernetes(resources):
    for resource in resources:
        if not is_of_gateway(resource):
            kubernetes_validate.validate(resource, "1.37", strict=True)


def test_routes_fit_the_schemas_of_the_gateway_api(resources):
    routes = json.dumps([resource for resource in resources if is_of_gateway(resource)])
    assert output_of("node", GATEWAY_CHECKER, input=routes).split() == ["BackendTLSPolicy", "GRPCRoute"]
    assert "backendRef" in output_of(
        "node", GATEWAY_CHECKER, input=routes.replace("backendRefs", "backendRef"), status=1
    )


def test_the_server_takes_its_settings_and_has_time_to_drain(settings, pod):
    assert_is_guarded(settings)
    assert longest_stop_s(settings) < pod["terminationGracePeriodSeconds"]
    readiness = pod["containers"][0]["readinessProbe"]
    assert readiness["periodSeconds"] * readiness["failureThreshold"] < float(settings["drain-delay"])


def test_the_files_that_the_server_reads_are_mounted(resources, settings, pod):
    folders = {mount["name"]: mount["mountPath"] for mount in pod["containers"][0]["volumeMounts"]}
    files = {
        f"{folders[volume['name']]}/{key}"
        for volume in pod["volumes"]
        for source in volume.get("projected", {}).get("sources", [])
        for key in find(resources, "Secret", source["secret"]["name"])["data"]
    }
    assert files == {settings[name] for name in ("tls-cert", "tls-key", "token-file")}


def test_the_route_leads_to_the_port_on_which_the_server_listens(resources, settings, pod):
    ports = {port["name"]: port["containerPort"] for port in pod["containers"][0]["ports"]}
    (backend,) = find(resources, "GRPCRoute")["spec"]["rules"][0]["backendRefs"]
    service = find(resources, "Service", backend["name"])["spec"]
    targets = {port["port"]: port["targetPort"] for port in service["ports"]}
    assert settings["listen"] == f"0.0.0.0:{ports[targets[backend['port']]]}"
    assert settings["metrics-listen"] == f"0.0.0.0:{ports['metrics']}"
    assert service["selector"] == find(resources, "Deployment")["spec"]["template"]["metadata"]["labels"]


def test_an_outage_of_the_database_restarts_no_replica(pod):
    assert {pod["containers"][0][probe]["httpGet"]["path"] for probe in ("startupProbe", "livenessProbe")} == {
        "/healthz"
    }


def test_the_other_replicas_have_room_for_the_tracks_of_one_that_goes(resources, settings):
    autoscaler = find(resources, "HorizontalPodAutoscaler")["spec"]
    tracks = autoscaler["minReplicas"] * int(autoscaler["metrics"][0]["pods"]["target"]["averageValue"])
    assert tracks <= (autoscaler["minReplicas"] - 1) * int(settings["max-tracks"])
