"""What can be tried of deploy/ without a container engine."""

import json
import re
import subprocess
from pathlib import Path
from urllib.parse import quote

import yaml

from cluster import Cluster, free_port, get, until
from runner import BINARY, dynamix

DEPLOY = Path(__file__).parent.parent.parent / "deploy"
RULES = [
    rule
    for group in yaml.safe_load((DEPLOY / "prometheus/rules.yaml").read_text())["groups"]
    for rule in group["rules"]
]


def test_the_rules_pass_their_tests_and_the_manual_explains_each():
    subprocess.run(["promtool", "check", "config", DEPLOY / "prometheus/prometheus.yaml"], check=True)
    subprocess.run(["promtool", "test", "rules", DEPLOY / "prometheus/rules.test.yaml"], check=True)
    tested, manual = ((DEPLOY / name).read_text() for name in ("prometheus/rules.test.yaml", "../docs/operations.md"))
    assert [rule["alert"] for rule in RULES if rule["alert"] not in tested or rule["alert"] not in manual] == []


def test_the_configurations_are_valid_and_compose_mounts_what_exists(tmp_path):
    assert "is valid" in dynamix("run", "--check", "--config", DEPLOY / "example/dynamix.toml")
    manifests = yaml.safe_load_all((DEPLOY / "kubernetes/worker.yaml").read_text())
    settings = next(manifest for manifest in manifests if manifest["kind"] == "ConfigMap")["data"]["dynamix.toml"]
    (tmp_path / "dynamix.toml").write_text(settings.replace("/data/", f"{DEPLOY}/example/"))
    assert "is valid" in dynamix("run", "--check", "--config", tmp_path / "dynamix.toml")
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    mounts = [volume.split(":")[0] for service in services for volume in service.get("volumes", [])]
    assert [mount for mount in mounts if mount.startswith(".") and not (DEPLOY / mount).exists()] == []


def test_each_service_with_a_read_only_root_has_a_temporary_folder_for_workbooks():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    read_only = {name: service for name, service in services.items() if service.get("read_only")}
    assert "worker" in read_only
    for name, service in read_only.items():
        assert [mount for mount in service.get("tmpfs", []) if mount.startswith("/tmp:mode=1777")], name


def test_the_manuals_nginx_speaks_http_1_1_to_the_worker():
    example = re.search(r"```nginx\n(.*?)```", (DEPLOY / "../docs/drivers.md").read_text(), re.DOTALL)[1]
    assert example.count("proxy_http_version 1.1;") == example.count("proxy_pass") > 0


def test_kubernetes_asks_for_the_image_that_the_dockerfile_says_to_build():
    version = re.search(r'^version = "(.*)"', (DEPLOY.parent / "Cargo.toml").read_text(), re.MULTILINE)[1]
    built = re.search(r"docker build .* -t (\S+)", (DEPLOY / "Dockerfile").read_text())[1]
    wanted = re.findall(r"image: (\S+)", (DEPLOY / "kubernetes/worker.yaml").read_text())
    assert wanted == [built] == [f"dynamix:{version}"]


def test_a_real_prometheus_answers_every_query_about_a_demo(tmp_path):
    worker, prometheus = (f"127.0.0.1:{free_port()}" for _ in range(2))
    scraping = {"job_name": "kubernetes-pods", "scrape_interval": "1s", "static_configs": [{"targets": [worker]}]}
    (tmp_path / "prometheus.yaml").write_text(json.dumps({"scrape_configs": [scraping]}))
    with Cluster(tmp_path, "") as cluster:
        demo = cluster.start(BINARY, "demo", "--speed=100", f"--listen={worker}")
        # Killed, it would leave its broker behind.
        cluster.callback(lambda: (demo.terminate(), demo.wait()))
        flags = [f"--config.file={tmp_path}/prometheus.yaml", f"--storage.tsdb.path={tmp_path}/tsdb"]
        cluster.start("prometheus", *flags, f"--web.listen-address={prometheus}")

        def answer(query):
            return json.loads(get(f"http://{prometheus}/api/v1/query?query={quote(query)}") or "{}").get("data")

        def series(query):
            return [found for found in (answer(query) or {}).get("result", []) if found["value"][1] != "NaN"]

        until(lambda: series("increase(dynamix_alerts_total[1m]) > 0"))
        subprocess.run(["promtool", "check", "metrics"], input=get(f"http://{worker}/metrics"), text=True, check=True)
        panels = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
        queries = [target["expr"].replace("$fleet", ".*") for panel in panels for target in panel["targets"]]
        assert len(queries) > 10 and [query for query in queries if not series(query)] == []
        # A rule is quiet in a healthy run, so it is asked whether it runs and whether its metrics exist.
        assert [rule["alert"] for rule in RULES if answer(rule["expr"]) is None] == []
        assert series(next(rule["expr"] for rule in RULES if rule["alert"] == "DynamixDown")) == []
        metrics = {name for rule in RULES for name in re.findall(r"dynamix_\w+", rule["expr"])}
        assert [name for name in metrics if not series(name)] == []
