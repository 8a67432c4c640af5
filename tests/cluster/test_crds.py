"""What the API server does with the CRDs alone, with no operator."""

import pytest

from grouping.api.fields import MAX_CANDIDATES, MAX_COMPONENTS
from tests.cluster.harness import eventually


def request(component=None, candidate=None, **spec):
    return {
        "apiVersion": "grouping.dev/v1alpha1",
        "kind": "GroupingRequest",
        "metadata": {"name": "shop"},
        "spec": {
            "components": [{"name": "web", "resources": {"cpu": 0.5, "memory": "1Gi"}, **(component or {})}],
            "nodeCandidates": [{"name": "m5.large", "price": 0.096, "resources": {"cpu": 2}, **(candidate or {})}],
            **spec,
        },
    }


def test_decimal_numbers_are_taken_and_a_second_apply_changes_nothing(cluster, namespace):
    assert "created" in cluster.apply(request(), "-n", namespace).stdout
    assert "unchanged" in cluster.apply(request(), "-n", namespace).stdout


def test_a_whole_number_may_have_a_point(cluster, namespace):
    """Not through kubectl, which would drop the point."""
    document = request({"replicas": 2.0, "maxPerNode": 2.0}, {"maxCount": 2.0}, solver={"seed": 2.0})
    path = f"/apis/grouping.dev/v1alpha1/namespaces/{namespace}/groupingrequests"
    assert cluster.api("POST", path, document)["spec"] == document["spec"]


def test_a_new_request_has_a_status_that_lags_its_generation(cluster, namespace):
    path = f"/apis/grouping.dev/v1alpha1/namespaces/{namespace}/groupingrequests"
    assert cluster.api("POST", path, request())["status"] == {"observedGeneration": -1}


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (request({"replica": 2}), 'unknown field "spec.components[0].replica"'),
        (request(candidate={"price": -1}), "spec.nodeCandidates[0].price in body should be greater than or equal to 0"),
        (request(solver={"engine": "simplex"}), 'supported values: "auto", "ip"'),
        (request(nodeCandidates=None), "add nodeCandidates, or catalogRefs"),
    ],
)
def test_apply_refuses_what_the_schema_can_tell(cluster, namespace, document, expected):
    refused = cluster.apply(document, "-n", namespace, check=False)
    assert refused.returncode == 1
    assert expected in refused.stderr


@pytest.mark.parametrize(
    ("document", "place", "fix"),
    [
        (request({"resources": {"memory": "2GB"}}), "components[0].resources.memory", "2G or 2Gi, with no B"),
        (request(candidate={"price": "$0.10"}), "nodeCandidates[0].price", "digits and a point alone, like 0.096"),
        (request(candidate={"price": "-1"}), "nodeCandidates[0].price", "write 0 or more"),
        (request({"name": "web shop"}), "components[0].name", "use letters and digits"),
        (request(candidate={"name": "m5/large"}), "nodeCandidates[0].name", "use letters and digits"),
        (request(inhibitions=[{"components": ["web", "a b"]}]), "inhibitions[0].components[1]", "use letters and"),
        (request({"replicas": -1}), "components[0].replicas", "should be greater than or equal to 0"),
        (request(solver={"timeLimit": "10 seconds"}), "solver.timeLimit", "like 500ms, 10s or 2m"),
        (request(communications=[{"components": ["web"], "reward": "1,5"}]), "communications[0].reward", "-0.05"),
    ],
)
def test_a_refusal_names_the_fix_beside_the_place(cluster, namespace, document, place, fix):
    lines = cluster.apply(document, "-n", namespace, check=False).stderr.splitlines()
    assert any(f"spec.{place}: Invalid value" in line and fix in line for line in lines), lines


def test_the_longest_lists_of_the_longest_names_are_within_the_budget_for_rules(cluster, namespace):
    names = [f"{number:063}" for number in range(max(MAX_COMPONENTS, MAX_CANDIDATES))]
    document = request(
        components=[{"name": name} for name in names[:MAX_COMPONENTS]],
        nodeCandidates=[{"name": name, "price": 1, "resources": {}} for name in names[:MAX_CANDIDATES]],
        zones=names[:64],
    )
    path = f"/apis/grouping.dev/v1alpha1/namespaces/{namespace}/groupingrequests"
    assert cluster.api("POST", path, document, dryRun="All")["spec"] == document["spec"]


def test_explain_describes_the_fields(cluster):
    def explained():
        return cluster.kubectl("explain", "gr.spec.components.maxPerNode").stdout

    assert "The most replicas on one node" in eventually(explained)
