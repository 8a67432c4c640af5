"""From manifests and price tables to a plan."""

import json
import subprocess
import sys
from fractions import Fraction

import pytest
import yaml

from grouping import catalogs
from tests.cli.running import EXAMPLES, SHOP, grouping

WORKLOADS = EXAMPLES / "workloads"


def test_importing_then_solving_is_solving_the_workloads():
    flags = ("--catalog", "starter-gcp", "--hpa", "max", "--name", "tickets", "-n", "shop", "--zones", "a,b")
    as_yaml, as_json = grouping("import", WORKLOADS, *flags), grouping("import", WORKLOADS, *flags, "-o", "json")
    direct = grouping("solve", WORKLOADS, *flags, "-o", "json", "--time-limit", "200ms").json
    assert direct.pop("status")["notices"][0].startswith("Dated list prices")
    assert yaml.safe_load(as_yaml.out) == as_json.json == direct
    assert direct["metadata"] == {"name": "tickets", "namespace": "shop"}
    assert (direct["spec"]["zones"], direct["spec"]["components"][0]["replicas"]) == (["a", "b"], 5)
    assert not as_yaml.err


def test_the_catalog_can_come_later_or_live_in_the_cluster():
    without = grouping("import", WORKLOADS)
    assert "names no catalog" in without.err
    assert (
        "Dated list prices"
        in grouping("solve", "-", "--catalog", "starter-aws", "--time-limit", "200ms", stdin=without.out).out
    )
    assert "{name: ours}" in grouping("import", WORKLOADS, "--catalog", "ours").out


def test_a_price_table_becomes_a_catalog_that_serves(tmp_path):
    (file := tmp_path / "mine.yaml").write_text(
        grouping("catalog", "import", EXAMPLES / "prices.csv", "--name", "mine").out
    )
    done = grouping("solve", WORKLOADS, file, "--time-limit", "200ms")
    assert "ephemeral-storage, as the catalog mine states none (StatefulSet tickets/search)" in done.err
    assert "USD/hour" in done.out
    assert "nvidia.com/gpu=1, tainted" in grouping("catalog", "show", file).out


def test_list_and_show():
    listed = grouping("catalog", "list").out
    for name in catalogs.names():
        assert name in listed
        assert (
            f"NodeCatalog {name}: valid"
            in grouping("check", "-", stdin=grouping("catalog", "show", name, "-o", "yaml").out).out
        )


@pytest.mark.parametrize("catalog", catalogs.names())
def test_public_manifests_give_plans_that_the_referee_accepts(shared, catalog):
    manifests = sorted((shared / "data/manifests").glob("*.yaml"))
    assert len(manifests) == 10
    for path in manifests:
        plan = grouping("solve", path, "--catalog", catalog, "--time-limit", "300ms", "-o", "json").out
        referee = [sys.executable, shared / "bench/referee.py", "-", catalogs.FOLDER / f"{catalog}.json"]
        verdict = subprocess.run(referee, input=plan, capture_output=True, text=True)
        assert verdict.stdout.startswith("valid"), (path.name, verdict.stdout, verdict.stderr)


def test_reported_cases_give_their_stated_cost(shared):
    cases = sorted((shared / "cases/workloads").glob("*.yaml"))
    stated = {path.name: Fraction(path.read_text().splitlines()[1].removeprefix("# cost: ")) for path in cases}
    found = {path.name: Fraction(grouping("solve", path, "-o", "json").json["status"]["totalCost"]) for path in cases}
    assert cases
    assert found == stated


@pytest.mark.parametrize(
    ("files", "flags", "expected"),
    [
        (["aws-describe-instance-types.json"], [], "has no prices"),
        (["aws-describe-instance-types-gpu.json"], [], "has no prices"),
        (["gcloud-machine-types-list.csv"], [], "has no column for price"),
        (["skypilot-aws-vms.csv"], [], "choose one with --region"),
        (["skypilot-gcp-vms.csv"], [], "choose one with --region"),
        (["ec2instances-info-export-2021.csv"], [], ("m5a.2xlarge", "0.4", "32Gi")),
        (["skypilot-aws-vms.csv"], ["--region", "us-east-1", "--spot"], ("z1d.xlarge", "0.1467", "32Gi")),
        (["skypilot-gcp-vms.csv"], ["--region", "us-central1"], ("n1-standard-8", "0.38", "30Gi")),
        (
            ["aws-describe-instance-types.json", "skypilot-aws-vms.csv"],
            ["--region", "us-east-1", "--reserve", "aws"],
            ("a1.large", "0.051", "3055Mi"),
        ),
    ],
)
def test_public_price_tables_import_or_say_what_is_missing(shared, files, flags, expected):
    paths = [shared / "data/raw-catalogs" / name for name in files]
    done = grouping("catalog", "import", *paths, *flags, "-o", "json", code=2 if isinstance(expected, str) else 0)
    if isinstance(expected, str):
        assert expected in done.err
    else:
        found = json.loads(done.out)["spec"]["nodeCandidates"]
        assert expected in [(each["name"], each["price"], each["resources"]["memory"]) for each in found]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([EXAMPLES / "prices.csv", "--where", "zone"], "needs an ="),
        ([EXAMPLES / "prices.csv", "--column", "Price=x"], "did you mean 'price'?"),
        ([SHOP], "holds Kubernetes objects"),
    ],
)
def test_bad_usage_of_catalog_import(arguments, message):
    assert message in grouping("catalog", "import", *arguments, code=2).err


def test_of_two_filters_on_a_column_the_last_counts_with_a_warning():
    flags = ("--where", "vCPUs=2", "--where", "vCPUs=8", "-o", "json")
    done = grouping("catalog", "import", EXAMPLES / "prices.csv", *flags)
    assert {each["resources"]["cpu"] for each in done.json["spec"]["nodeCandidates"]} == {"8"}
    assert "--where vCPUs=8: replaces vCPUs=2" in done.err
