"""The alert rules in conf/alerts.yml."""

import json
import re
import subprocess

import pytest

from clusters import NODE_FLAGS, form
from harness import ROOT, ReplyError, free_port
from metrics_port import fetch, samples

RULES = ROOT / "conf/alerts.yml"

# Values are in promtool's notation, with one for each minute. A number stands for itself throughout.
HEALTHY = {
    "up": 1, "ketch_uptime_seconds": "0+60x30", "ketch_loading": 0, 'ketch_info maxmemory_policy="noeviction"': 1,
    "ketch_used_cpu_user_main_thread_seconds_total": "0+20x30",
    "ketch_used_cpu_sys_main_thread_seconds_total": "0+20x30",
    "ketch_connected_clients": 89, "ketch_maxclients": 100, "ketch_rejected_connections_total": 7,
    "ketch_used_memory": 500, "ketch_mem_not_counted_for_evict": 0, "ketch_maxmemory": 1000,
    "ketch_current_eviction_exceeded_time": 0, "ketch_evicted_keys_total": 5, 'ketch_errors_total code="OOM"': 3,
    "ketch_used_memory_rss": 700, "ketch_total_system_memory": 2000,
    "ketch_aof_last_write_status": 1, "ketch_aof_last_bgrewrite_status": 1, "ketch_rdb_last_bgsave_status": 1,
    "ketch_master_link_status": 1, "ketch_master_sync_in_progress": 0, 'ketch_replica_lag replica="0"': 1,
    "ketch_sync_full_total": 2, "ketch_connected_slaves": 1,
    "ketch_cluster_state": 1, "ketch_cluster_slots_ok": 16384, "ketch_cluster_nodes_fail": 0,
}
EVICTING = {'ketch_info maxmemory_policy="noeviction"': "_x30", 'ketch_info maxmemory_policy="allkeys-lru"': 1}

# What differs from a healthy server, and the only alert that is firing after half an hour.
CASES = {
    "healthy": ({}, None),
    "down": ({"up": 0}, "KetchDown"),
    "one scrape missed": ({"up": "1x29 0"}, None),
    "restart loop": ({"ketch_uptime_seconds": "0+60x7 0+60x7 0+60x7 0+60x7"}, "KetchRestarting"),
    "one restart": ({"ketch_uptime_seconds": "0+60x15 0+60x15"}, None),
    "long load": ({"ketch_loading": 1, "ketch_cluster_state": 0}, "KetchLoadingSlowly"),
    "short load": ({"ketch_loading": "0x20 1x10"}, None),
    "busy": ({"ketch_used_cpu_user_main_thread_seconds_total": "0+38x30"}, "KetchMainThreadBusy"),
    "many clients": ({"ketch_connected_clients": 90}, "KetchConnectionsRunningOut"),
    "refused clients": ({"ketch_rejected_connections_total": "7x28 8x2"}, "KetchRefusingConnections"),
    "statistics reset": ({"ketch_rejected_connections_total": "7x28 0x2", "ketch_sync_full_total": "2x28 0x2"}, None),
    "nearly full": ({"ketch_used_memory": 950}, "KetchMemoryNearlyFull"),
    "full of buffers": ({"ketch_used_memory": 950, "ketch_mem_not_counted_for_evict": 200}, None),
    "no limit": ({"ketch_maxmemory": 0}, None),
    "full cache": ({**EVICTING, "ketch_used_memory": 1001, "ketch_current_eviction_exceeded_time": 50,
                    "ketch_evicted_keys_total": "0+100x30"}, None),
    "nothing to evict": ({**EVICTING, "ketch_current_eviction_exceeded_time": "1+60000x30"}, "KetchMemoryFull"),
    "writes do not fit": ({'ketch_errors_total code="OOM"': "3x25 4+9x5"}, "KetchMemoryFull"),
    "other errors": ({'ketch_errors_total code="ERR"': "0+9x30"}, None),
    "small machine": ({"ketch_used_memory_rss": 1900}, "KetchMachineMemoryLow"),
    "AOF fails": ({"ketch_aof_last_write_status": 0}, "KetchAofFailing"),
    "rewrite fails": ({"ketch_aof_last_bgrewrite_status": 0}, "KetchAofRewriteFailing"),
    "snapshot fails": ({"ketch_rdb_last_bgsave_status": 0}, "KetchSnapshotFailing"),
    "link down": ({"ketch_master_link_status": 0}, "KetchReplicaLinkDown"),
    "syncing": ({"ketch_master_link_status": 0, "ketch_master_sync_in_progress": 1}, None),
    "lag": ({'ketch_replica_lag replica="1"': 30}, "KetchReplicaLagging"),
    "silent for a minute": ({'ketch_replica_lag replica="1"': "0x28 12 55"}, "KetchReplicaLagging"),
    "replica lost": ({"ketch_connected_slaves": "2x20 1x10"}, "KetchReplicaLost"),
    "replica restarted": ({"ketch_connected_slaves": "1x20 0 1x9"}, None),
    "sync loop": ({"ketch_sync_full_total": "0+1x30"}, "KetchRepeatedFullSyncs"),
    "new replicas": ({"ketch_sync_full_total": "0x10 5x20", "ketch_connected_slaves": "0x10 5x20"}, None),
    "cluster down": ({"ketch_cluster_state": 0, "ketch_cluster_slots_ok": 9000}, "KetchClusterDown"),
    "partial coverage": ({"ketch_cluster_slots_ok": 16383}, "KetchClusterSlotsUnserved"),
    "failed node": ({"ketch_cluster_nodes_fail": 1}, "KetchClusterNodeFailed"),
}


def promtool(*arguments):
    result = subprocess.run(["promtool", *arguments], capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def series(key, values):
    name, *labels = key.split()
    return {"series": name + "{" + ",".join(['job="ketch"', 'instance="a"', *labels]) + "}",
            "values": values if isinstance(values, str) else f"{values}x30"}


def test_promtool_accepts_the_rules_and_each_has_a_case():
    alerts = re.findall(r"alert: (\w+)", RULES.read_text())
    assert f"SUCCESS: {len(alerts)} rules found" in promtool("check", "rules", RULES)
    assert set(alerts) == {alert for _, alert in CASES.values() if alert}


@pytest.mark.parametrize("case", CASES)
def test_alert_fires_only_when_it_should(case, tmp_path):
    changes, alert = CASES[case]
    firing = {"expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "30m",
              "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1}] if alert else []}
    test = {"interval": "1m", "input_series": [series(*each) for each in (HEALTHY | changes).items()],
            "promql_expr_test": [firing]}
    (tmp_path / "case.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [test]}))
    assert "SUCCESS" in promtool("test", "rules", tmp_path / "case.yml")


def test_rules_name_only_metrics_that_the_server_exports(start_server):
    ports = [free_port(), free_port()]
    primary, replica = (start_server(*NODE_FLAGS, "--metrics-port", port) for port in ports)
    form([primary], [replica])
    with pytest.raises(ReplyError):
        primary.client("NO-SUCH-COMMAND")
    exported = {name: value for port in ports for name, value in samples(fetch(port, "/metrics")[1]).items()}
    assert set(re.findall(r"\bketch_\w+", RULES.read_text())) - {name.partition("{")[0] for name in exported} == set()
    assert any(name.startswith("ketch_info{") and 'maxmemory_policy="noeviction"' in name for name in exported)
