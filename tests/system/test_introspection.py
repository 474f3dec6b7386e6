"""INFO, MEMORY STATS and COMMAND DOCS beside those of Redis."""

import pytest

from harness import ReplyError, wait_for

# They describe Redis's build, or machinery that Ketch does not have. docs/compatibility.md lists them.
LEFT_OUT = {
    "redis_git_sha1", "redis_git_dirty", "redis_build_id", "atomicvar_api", "hz", "configured_hz", "module",
    "allocator_muzzy", "mem_clients_normal_shared", "mem_clients_normal_unshared",
    "mem_overhead_db_hashtable_rehashing", "mem_cluster_slot_migration_output_buffer",
    "mem_cluster_slot_migration_input_buffer", "mem_cluster_slot_migration_input_buffer_peak", "expired_stale_perc",
    "dump_payload_sanitizations", "io_threaded_total_prefetch_batches", "io_threaded_total_prefetch_entries",
    "reply_buffer_shrinks", "reply_buffer_expands", "eventloop_duration_sum", "eventloop_duration_cmd_sum",
    "instantaneous_eventloop_duration_usec", "eventloop_cycles_with_clients_processing",
    "total_client_processing_events",
}
LEFT_OUT_OF_MEMORY_STATS = {b"replica.fullsync.buffer", b"clients.normal.shared", b"clients.normal.unshared",
                            b"overhead.db.hashtable.rehashing", b"allocator.muzzy"}


def as_map(words):
    return dict(zip(words[::2], words[1::2]))


def expect(client, **fields):
    wait_for(lambda: client.info().items() >= {name: str(value) for name, value in fields.items()}.items(), str(fields))


def test_info_and_memory_stats_have_the_fields_of_redis(client, start_peer):
    redis = start_peer("redis88").client
    for each in (client, redis):
        each("SET", "k", "v", "EX", 1000)
    assert set(redis.info()) - set(client.info("default", "keysizes")) == LEFT_OUT
    assert set(redis("MEMORY", "STATS")[::2]) - set(client("MEMORY", "STATS")[::2]) == LEFT_OUT_OF_MEMORY_STATS


def test_waiting_clients_are_counted(either_server):
    client = either_server.client
    client("XGROUP", "CREATE", "jobs", "g", 0, "MKSTREAM")
    with either_server.connect() as popping, either_server.connect() as reading, either_server.connect() as writing:
        popping.send("BLPOP", "a", "b", 1000)
        reading.send("XREADGROUP", "GROUP", "g", "c", "BLOCK", 0, "STREAMS", "jobs", ">")
        expect(client, blocked_clients=2, clients_in_timeout_table=1, total_blocking_keys=3,
               total_blocking_keys_on_nokey=1)
        client("CLIENT", "PAUSE", 100_000, "WRITE")
        writing.send("SET", "k", "v")
        expect(client, connected_clients=4, blocked_clients=3)
        client("CLIENT", "UNPAUSE")
        expect(client, blocked_clients=2)


def test_replica_is_no_client_and_holds_up_a_shutdown(either_server):
    client = either_server.client
    client("CONFIG", "SET", "repl-diskless-sync-delay", 0, "shutdown-timeout", 100)
    with either_server.connect() as replica, either_server.connect() as operator:
        replica.send("PSYNC", "?", -1)
        wait_for(lambda: "state=online" in client.info().get("slave0", ""))
        expect(client, connected_clients=2, connected_slaves=1)
        client("SET", "k", "v")
        operator.send("SHUTDOWN")
        wait_for(lambda: 0 < int(client.info().get("shutdown_in_milliseconds", 0)) <= 100_000)
        client("SHUTDOWN", "ABORT")
        assert "shutdown_in_milliseconds" not in client.info()
    expect(client, connected_slaves=0)


def test_tracking_is_counted(either_server):
    client = either_server.client
    with either_server.connect() as cacher, either_server.connect() as listener:
        cacher("CLIENT", "TRACKING", "ON")
        cacher("MGET", "a", "b")
        listener("CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", "x", "PREFIX", "y")
        expect(client, tracking_clients=2, tracking_total_keys=2, tracking_total_items=2, tracking_total_prefixes=2)


def test_errors_of_scripts_are_counted(either_server):
    client = either_server.client
    client("RPUSH", "list", 1)
    for script in ("return redis.call('INCR', 'list')", "return redis.pcall('INCR', 'list')", "error('x')",
                   "return redis.error_reply('MINE text')"):
        with pytest.raises(ReplyError):
            client("EVAL", script, 0)
    fields = client.info("everything")
    assert fields["cmdstat_eval"].endswith("rejected_calls=0,failed_calls=4")
    assert fields["cmdstat_incr"].endswith("rejected_calls=0,failed_calls=2")
    assert [fields[f"errorstat_{code}"] for code in ("WRONGTYPE", "ERR", "MINE")] == ["count=2", "count=1", "count=1"]
    assert fields["total_error_replies"] == "4"


def documented(commands):
    for name, fields in as_map(commands).items():
        fields = as_map(fields)
        yield name, fields
        yield from documented(fields.get(b"subcommands", []))


def test_command_docs_have_the_facts_of_redis(client, start_peer):
    theirs = dict(documented(start_peer("redis88").client("COMMAND", "DOCS")))
    for name, ours in documented(client("COMMAND", "DOCS")):
        if name.endswith(b"|help"):
            continue
        assert b"since" in ours and (b"complexity" in ours or b"subcommands" in ours), name
        for field in (b"since", b"group", b"doc_flags", b"deprecated_since") if name in theirs else ():
            assert ours.get(field) == theirs[name].get(field), (name, field)
