# Prometheus alert rules for what Ketch serves on its metrics-port. Name this file under rule_files.
# Only KetchDown depends on the scrape job, whose name must contain "ketch".

groups:
  - name: ketch-process
    rules:
      - alert: KetchDown
        expr: up{job=~".*ketch.*"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          description: It has stopped, cannot be reached, or is held by a script, which SCRIPT KILL may end.

      - alert: KetchRestarting
        expr: resets(ketch_uptime_seconds[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in half an hour."
          description: Look for a crash report in its log, and for the OOM killer in the kernel's.

      - alert: KetchLoadingSlowly
        expr: ketch_loading == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has been loading its data for 15 minutes."
          description: Commands get -LOADING until it ends. The status page shows how far it has come.

      - alert: KetchMainThreadBusy
        expr: >
          rate(ketch_used_cpu_user_main_thread_seconds_total[5m])
          + rate(ketch_used_cpu_sys_main_thread_seconds_total[5m]) > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps its main thread {{ $value | humanizePercentage }} busy."
          description: Commands wait for each other. Find the costly ones on the status page, or add shards.

      - alert: KetchConnectionsRunningOut
        expr: ketch_connected_clients / ketch_maxclients >= 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of maxclients."
          description: Raise maxclients, or find a leak with CLIENT LIST.

      - alert: KetchRefusingConnections
        expr: increase(ketch_rejected_connections_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses new connections."
          description: It has reached maxclients, or has no password and is in protected mode.

  - name: ketch-memory
    rules:
      # A cache that evicts is meant to be full, so this is only for a server that does not.
      - alert: KetchMemoryNearlyFull
        expr: >
          (ketch_used_memory - ketch_mem_not_counted_for_evict) / (ketch_maxmemory > 0) >= 0.9
          and on (job, instance) ketch_info{maxmemory_policy="noeviction"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of maxmemory."
          description: At the limit, writes are refused. Raise maxmemory, delete keys, or choose a policy that evicts.

      - alert: KetchMemoryFull
        # A write that does not fit is refused while the memory in use is still under the limit.
        expr: >
          (ketch_current_eviction_exceeded_time > 0 unless increase(ketch_evicted_keys_total[2m]) > 0)
          or sum without (code) (increase(ketch_errors_total{code="OOM"}[2m])) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is at maxmemory with nothing to evict, and refuses writes."
          description: Raise maxmemory, delete keys, or choose another maxmemory-policy.

      - alert: KetchMachineMemoryLow
        expr: ketch_used_memory_rss / ketch_total_system_memory >= 0.9
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} holds {{ $value | humanizePercentage }} of its machine's memory."
          description: The kernel may kill it. Set a lower maxmemory, or add memory.

  - name: ketch-persistence
    rules:
      - alert: KetchAofFailing
        expr: ketch_aof_last_write_status == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write its AOF, and refuses writes."
          description: The log has the reason. Check the free space and permissions of the data folder.

      - alert: KetchAofRewriteFailing
        expr: ketch_aof_last_bgrewrite_status == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot rewrite its AOF."
          description: The log has the reason. Check the free space of the data folder, and then run BGREWRITEAOF.

      - alert: KetchSnapshotFailing
        expr: ketch_rdb_last_bgsave_status == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot save a snapshot, and may refuse writes."
          description: The log has the reason. Check the free space and permissions of the data folder, and run BGSAVE.

  - name: ketch-replication
    rules:
      - alert: KetchReplicaLinkDown
        expr: ketch_master_link_status == 0 unless ketch_master_sync_in_progress == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The replica {{ $labels.instance }} has no link to its primary."
          description: Check that the primary runs and can be reached, and that masterauth is right.

      - alert: KetchReplicaLagging
        expr: max without (replica) (ketch_replica_lag) >= 10
        for: 15s  # After repl-timeout the primary drops the replica, and this metric with it.
        labels: {severity: warning}
        annotations:
          summary: "A replica of {{ $labels.instance }} has not reported for {{ $value }} seconds."
          description: A failover now could lose the latest writes. Check the replica's load and the network to it.

      - alert: KetchReplicaLost
        expr: max_over_time(ketch_connected_slaves[30m]) - ketch_connected_slaves > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost {{ $value }} of its replicas in the last half hour."
          description: Unless they were removed on purpose or have followed a failover, check them and the network.

      - alert: KetchRepeatedFullSyncs
        expr: increase(ketch_sync_full_total[30m]) > 2 * clamp_min(ketch_connected_slaves, 1) + 1
        labels: {severity: warning}
        annotations:
          summary: "The replicas of {{ $labels.instance }} keep copying all its data."
          description: Raise repl-backlog-size, and the client-output-buffer-limit of replicas.

  - name: ketch-cluster
    rules:
      - alert: KetchClusterDown
        expr: ketch_cluster_state == 0 unless ketch_loading == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} sees the cluster as down."
          description: A slot has no live owner, or this node cannot reach most of the primaries. See its status page.

      # Without cluster-require-full-coverage, the cluster stays up while a part of its keys is out of reach.
      - alert: KetchClusterSlotsUnserved
        expr: 16384 - ketch_cluster_slots_ok > 0 and ketch_cluster_state == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} knows no live owner for {{ $value }} slots."
          description: Start the node that has failed, or assign its slots to another.

      - alert: KetchClusterNodeFailed
        expr: ketch_cluster_nodes_fail > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sees {{ $value }} of the cluster's nodes as failed."
          description: Start them again. Remove a node that is gone for good with CLUSTER FORGET.
