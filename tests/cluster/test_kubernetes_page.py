"""The chart and the overlays, from the commands of docs/how-to/operations.md.

The tests of a class follow on from each other.
"""

import json
import secrets
import shutil
from decimal import Decimal

import pytest
import yaml

from openbell import Client
from openbell.infra.config.network import SERVICES
from tests.cluster.kubectl import RESTRICTED, Namespace, image_values
from tests.cluster.page import OperationsPage, sections
from tests.cluster.programs import run
from tests.support.monitoring import DASHBOARDS, ask
from tests.support.running import fetch, wait_for

BACKUPS = "Helm/Backing up and restoring"


def test_every_section_with_commands_has_a_test():
    compose = ["", "/Load", "/Stopping, backing up and restoring"]
    helm = ["", "/Load", "/Backing up and restoring", "/Changing and removing", "/Your own Secret"]
    assert list(sections()) == [
        *(f"Compose{each}" for each in compose),
        "The image",
        *(f"Helm{each}" for each in helm),
        *("Kustomize/dev", "Kustomize/production"),
    ]


def bids(file, symbol="WXYZ"):
    with Client(file) as client:
        return [(each.price, each.size) for each in client.book(symbol).bids]


def passwords(space):
    [secret] = space.items(
        "secrets", "app.kubernetes.io/part-of=openbell,!app.kubernetes.io/instance"
    )
    return {key: secret["data"][key] for key in ("passwords.json", "matching.key")}


class TestHelm:
    @pytest.fixture(scope="class")
    @staticmethod
    def space():
        return Namespace(f"openbell-test-{secrets.token_hex(3)}")

    @pytest.fixture(scope="class")
    @staticmethod
    def reader(cluster, space, tmp_path_factory):
        with OperationsPage(tmp_path_factory.mktemp("helm")) as reader:
            reader.ours = ours = f"--set expose.host={reader.address},{image_values(cluster)}"
            reader.changes[r"--namespace market\b"] = f"--namespace {space.name}"
            reader.changes["^helm install .*"] = rf"\g<0> {ours}"
            try:
                yield reader
            finally:
                space.describe()
                run("kubectl", "delete", "namespace", space.name, "--ignore-not-found")

    def test_an_install_alone_gives_a_market_that_trades(self, reader):
        said = reader.follow("Helm")
        assert "Every shard, the halt-monitor and market-data answered." in said
        assert "sold 40" in said.lower()
        wait_for(
            lambda: bids(reader.folder / "endpoints.json") == [(Decimal("99.50"), 60)], "a bid"
        )
        assert fetch(f"http://{reader.address}:8080/readyz")[0] == 200
        assert fetch(f"http://{reader.address}:3000/api/health")[0] == 200

    def test_the_notes_give_the_pages_way_to_the_passwords(self, reader, space):
        [fetches] = [
            line for line in reader.type("helm get notes openbell").splitlines() if ">" in line
        ]
        before = (reader.folder / "endpoints.json").read_text()
        (reader.folder / "endpoints.json").unlink()
        reader.type(fetches.strip())
        assert (reader.folder / "endpoints.json").read_text() == before

    @pytest.mark.parametrize(
        ("change", "cause"),
        [
            ("shards=2", "the journals were made for 1, and cannot change to 2"),
            ("storage.matching=60Gi", "matching was installed with 50Gi of class default"),
            ("config.symbols.WXYZ.prior_close=cheap", "symbols.WXYZ.prior_close"),
        ],
    )
    def test_a_mistake_stops_an_upgrade_and_touches_no_pod(self, reader, space, change, cause):
        before = [pod["metadata"]["uid"] for name in SERVICES for pod in space.pods(name)]
        upgrade = f"helm upgrade openbell k8s/helm/openbell --reuse-values --set {change}"
        assert cause in reader.type(f"! {upgrade} 2>&1")
        assert [pod["metadata"]["uid"] for name in SERVICES for pod in space.pods(name)] == before

    def test_a_backup_restores_into_a_new_namespace(self, reader, space):
        kept = passwords(space)
        reader.forwards.close()
        # A pod that has ended, as after an eviction, stays until someone deletes it.
        ended = space.pods("halt-monitor")[0]["metadata"]["name"]
        space.kubectl("patch", "pod", ended, '--patch={"spec": {"activeDeadlineSeconds": 1}}')
        space.kubectl("wait", "pod", ended, "--for=jsonpath={.status.phase}=Failed", "--timeout=2m")
        reader.follow(BACKUPS, 0)
        run("kubectl", "delete", "namespace", space.name)
        reader.follow("Helm", 0)
        assert passwords(space) != kept
        assert reader.follow(BACKUPS, 1).count("is sound") == 1
        assert passwords(space) == kept
        reader.follow("Helm", 1)
        wanted = [(Decimal("99.50"), 20), (Decimal("99.50"), 100)]
        wait_for(lambda: bids(reader.folder / "endpoints.json") == wanted, "the old bid, first")

    @pytest.mark.parametrize(
        ("harm", "cause"),
        [
            ("truncate --size -1 *matching-0*", "is damaged"),
            ("rm SHA256SUMS", "is not a whole backup"),
            ("rm SHA256SUMS *market-data*; sha256sum * > SHA256SUMS", "and this exchange has"),
        ],
    )
    def test_a_bad_backup_changes_nothing(self, reader, space, harm, cause):
        before = space.pods("matching")[0]["metadata"]["uid"]
        reader.type(f"rm -rf bad && cp -r backup-1 bad && cd bad && {harm}")
        assert cause in reader.type("! k8s/restore bad 2>&1")
        assert space.pods("matching")[0]["metadata"]["uid"] == before

    def test_nothing_starts_a_half_restored_exchange(self, reader, space):
        upgrade = "helm upgrade openbell k8s/helm/openbell --reuse-values"
        reader.forwards.close()
        reader.type(f"{upgrade} --set config.accounts.CAROL.firm=CCCC --wait")
        kept = passwords(space)
        # Its sums are right, so it fails only after the gateway's volume has been replaced.
        harm = "rm SHA256SUMS; echo junk > *matching-0*; sha256sum * > SHA256SUMS"
        reader.type(f"rm -rf bad && cp -r backup-1 bad && cd bad && {harm}")
        assert "stays stopped" in reader.type("! k8s/restore bad 2>&1")
        for command in (upgrade, "k8s/backup backup-2"):
            assert "a restore has not finished" in reader.type(f"! {command} 2>&1")
        assert space.pods("matching") == []
        reader.follow(BACKUPS, 1)
        assert passwords(space) == kept
        assert "an order from CAROL was taken" in reader.type("helm test openbell --logs")
        reader.type(f"{upgrade.replace('reuse', 'reset')} {reader.ours} --wait")
        reader.follow("Helm", 1)

    def test_the_load_job(self, reader):
        assert "p99" in reader.follow("Helm/Load")

    def test_a_second_gateway_an_uninstall_and_the_next_install(self, reader, space):
        kept = passwords(space)
        reader.type("openbell order buy 7 ABCD 1.00 --tif gtc --data endpoints.json")
        reader.forwards.close()
        reader.follow("Helm/Changing and removing")
        assert (
            space.items(
                "statefulsets,deployments,jobs,roles,configmaps", "app.kubernetes.io/instance"
            )
            == []
        )
        reinstall = "! helm install openbell k8s/helm/openbell --set shards=2 2>&1"
        assert "the journals were made for 1" in reader.type(reinstall)
        reader.follow("Helm")
        assert passwords(space) == kept
        assert bids(reader.folder / "endpoints.json", "ABCD") == [(Decimal("1.00"), 7)]

    def test_a_secret_of_ones_own_beside_another_release(self, reader, space):
        assert "Succeeded" in reader.follow("Helm/Your own Secret")
        assert "mine-openbell-secrets" not in space.kubectl("get", "secrets", "--output=name")
        assert "name the Helm release" in reader.type("! k8s/backup backup-2 2>&1")


class TestOverlays:
    space = Namespace("openbell")

    @pytest.fixture(scope="class")
    @staticmethod
    def reader(cluster, tmp_path_factory):
        if run("kubectl", "get", "namespace", "openbell", "--ignore-not-found"):
            pytest.skip("the overlays' namespace, openbell, is in use")
        with OperationsPage(tmp_path_factory.mktemp("overlays")) as reader:
            reader.changes["make-secrets k8s/overlays/dev"] = rf"\g<0> --host {reader.address}"
            name, _, tag = cluster.rpartition(":")
            for file in reader.folder.glob("k8s/overlays/*/kustomization.yaml"):
                images = {"images": [{"name": "openbell", "newName": name, "newTag": tag}]}
                file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | images))
            try:
                yield reader
            finally:
                TestOverlays.space.describe()
                run("kubectl", "delete", "namespace", "openbell", "--ignore-not-found")

    def test_dev_trades_and_is_restricted(self, reader):
        reader.follow("Kustomize/dev", 0)
        self.space.wait_until_ready()
        file = reader.folder / "k8s/overlays/dev/private/endpoints.json"
        wait_for(lambda: bids(file) == [(Decimal("99.50"), 100)], "the bid")
        assert "openbell" in run("kubectl", "get", "namespaces", "--selector", RESTRICTED)
        with self.space.forward("service/grafana", 3000) as grafana:
            shown = fetch(f"{grafana}/dashboards/market.json")
        # Only the stand-in serves its files. A real Grafana has its own pages there.
        assert not shown[1].startswith("{") or json.loads(shown[1]) == DASHBOARDS["market"]

    def test_a_backup_and_a_restore(self, reader):
        file = "--data k8s/overlays/dev/private/endpoints.json"
        reader.type("k8s/backup before")
        reader.forwards.close()
        reader.follow("Kustomize/dev", 0)  # A second time, and so a second bid.
        assert len(bids(reader.folder / file.split()[1])) == 2
        reader.forwards.close()
        reader.type("k8s/restore before")
        reader.type("kubectl port-forward gateway-0 9000 &")
        reader.type("kubectl port-forward market-data-0 9004 &")
        assert bids(reader.folder / file.split()[1]) == [(Decimal("99.50"), 100)]

    def test_the_load_job_is_scraped_and_completes(self, reader):
        reader.follow("Kustomize/dev", 1)
        wait_for(lambda: self.space.items("jobs")[0]["status"].get("conditions"), "load", 600, 2)
        assert self.space.items("jobs")[0]["status"].get("succeeded") == 1, self.space.kubectl(
            "logs", "job/load"
        )
        with self.space.forward("service/prometheus", 9090) as prometheus:
            found = ask(prometheus, "query", query="max_over_time(up[2m]) == 1")["result"]
            assert ask(prometheus, "alertmanagers")["activeAlertmanagers"]
        assert {each["metric"]["service"] for each in found} == {"load", *SERVICES}

    def test_production_starts_and_trades(self, reader):
        """With the dev overlay's Redis, and without the Operator, whose kinds may be unknown."""
        reader.forwards.close()
        run("kubectl", "delete", "namespace", "openbell")
        overlay = reader.folder / "k8s/overlays/production"
        config = yaml.load((overlay / "exchange.yaml").read_text(), yaml.BaseLoader)
        (overlay / "exchange.yaml").write_text(
            json.dumps(config | {"redis_url": "redis://redis:6379/0"})
        )
        shutil.copy(overlay.with_name("dev") / "redis.yaml", overlay)
        kustomization = yaml.safe_load((overlay / "kustomization.yaml").read_text())
        kustomization["components"] = ["../../restricted"]
        kustomization["patches"] += [
            {"target": {"group": "monitoring.coreos.com"}, "patch": DELETE},
            {"target": {"kind": "Service", "name": ".*-public"}, "patch": NO_BALANCER},
        ]
        (overlay / "kustomization.yaml").write_text(yaml.safe_dump(kustomization))
        reader.follow("Kustomize/production")
        self.space.wait_until_ready()
        clients = self.space.kubectl(
            "get", "secret/clients", '--template={{index .data "endpoints.json" | base64decode}}'
        )
        check = "cat > /dev/shm/endpoints.json && openbell admin check --data /dev/shm"
        said = self.space.kubectl(
            "exec", "--stdin", "deployment/console", "--", "sh", "-c", check, input=clients
        )
        assert said.count("was taken") == 2


DELETE = "{$patch: delete, apiVersion: v1, kind: Any, metadata: {name: any}}"
# On a cloud, a load balancer would cost money.
NO_BALANCER = """
- {op: replace, path: /spec/type, value: NodePort}
- {op: remove, path: /spec/loadBalancerSourceRanges}
"""
