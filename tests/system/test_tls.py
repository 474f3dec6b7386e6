"""TLS for clients and between servers, and changing where the server listens."""

import shutil
import socket
import ssl
import subprocess

import pytest

from harness import Authority, Client, ReplyError, encode, free_port, wait_for


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def impostor(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("impostor"))


@pytest.fixture
def start_secure(start_server, authority):
    def start(*flags):
        port = free_port()
        server = start_server("--tls-port", port, *authority.flags(), *flags)
        server.tls_port = port
        return server

    return start


def answers(port, context=None, host="127.0.0.1"):
    try:
        with Client(port, host=host, tls=context) as client:
            return client("PING") == b"PONG"
    except OSError:
        return False


def test_large_values_and_pipelines_pass_whole(start_secure, authority):
    client = Client(start_secure().tls_port, tls=authority.context(authority.client))
    value = bytes(range(256)) * 40_000
    client("SET", "big", value)
    client.socket.sendall(encode("GET", "big") * 3 + encode("INCR", "n") * 20_000)
    assert [client.read() for _ in range(20_003)] == [value] * 3 + list(range(1, 20_001))


def test_redis_cli_connects(start_secure, authority):
    server = start_secure()
    command = ["redis-cli", "-p", server.tls_port, "--tls", "--cacert", authority.certificate,
               "--cert", authority.client[0], "--key", authority.client[1], "PING"]
    assert subprocess.run(list(map(str, command)), capture_output=True, timeout=60).stdout == b"PONG\n"


@pytest.mark.parametrize("field, peer", [("CN", "redis88"), ("URI", "valkey91")])
def test_certificate_logs_in_its_user_as_with_the_peer(start_server, start_peer, authority, field, peer):
    identities = [None, *(authority.issue(name, uris=("urn:nobody", f"urn:{name}")) for name in ("ann", "off", "x"))]

    def observe(start):
        port = free_port()
        admin = start("--tls-port", port, *authority.flags(), "--tls-auth-clients", "optional",
                      "--tls-auth-clients-user", field).client
        for user, state in (("ann", "on"), ("urn:ann", "on"), ("off", "off"), ("urn:off", "off")):
            admin("ACL", "SETUSER", user, state, ">unused", "+@all")
        admin("CONFIG", "SET", "requirepass", "secret")
        users = []
        for identity in identities:
            with Client(port, tls=authority.context(identity)) as client:
                users.append(repr(client.pipeline([("ACL", "WHOAMI"), ("RESET",), ("PING",)])))
        return users, [entry[:10] for entry in admin("ACL", "LOG")], admin.info()["acl_access_denied_tls_cert"]

    users, _, denials = ours = observe(start_server)
    assert ["ann" in user for user in users] == [False, True, False, False] and denials == "2"
    assert ours == observe(lambda *flags: start_peer(peer, *flags))


def test_certificate_that_nobody_has_checked_logs_in_nobody(start_secure, authority, impostor):
    server = start_secure("--tls-auth-clients", "no", "--tls-auth-clients-user", "CN")
    server.client("ACL", "SETUSER", "client", "on", "+@all")
    with Client(server.tls_port, tls=authority.context(impostor.client)) as client:
        assert client("ACL", "WHOAMI") == b"default"


def test_which_client_certificates_are_accepted(start_secure, authority, impostor):
    server = start_secure()
    outcomes = {}
    for mode in ("yes", "optional", "no"):
        server.client("CONFIG", "SET", "tls-auth-clients", mode)
        outcomes[mode] = [answers(server.tls_port, authority.context(identity))
                          for identity in (authority.client, None, impostor.client)]
    assert outcomes == {"yes": [True, False, False], "optional": [True, True, False], "no": [True, True, True]}


def test_plain_and_silent_connections_do_not_hold_up_others(start_secure, authority):
    server = start_secure()
    with socket.create_connection(("127.0.0.1", server.tls_port)):
        assert not answers(server.tls_port)
        assert answers(server.tls_port, authority.context(authority.client))


def test_client_beyond_maxclients_gets_the_reason_over_tls(start_secure, authority):
    server = start_secure()
    server.client("CONFIG", "SET", "maxclients", 1)
    client = Client(server.tls_port, tls=authority.context(authority.client))
    assert client.read_raw() == b"-ERR max number of clients reached\r\n"


def test_protocols_and_ciphers_follow_the_settings(start_secure, authority):
    server = start_secure("--tls-protocols", "TLSv1.2", "--tls-ciphers", "ECDHE-ECDSA-AES128-GCM-SHA256")
    context = authority.context(authority.client)
    assert Client(server.tls_port, tls=context).socket.cipher()[:2] == ("ECDHE-ECDSA-AES128-GCM-SHA256", "TLSv1.2")
    server.client("CONFIG", "SET", "tls-protocols", "TLSv1.3", "tls-ciphersuites", "TLS_CHACHA20_POLY1305_SHA256")
    assert Client(server.tls_port, tls=context).socket.cipher()[0] == "TLS_CHACHA20_POLY1305_SHA256"
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    assert not answers(server.tls_port, context)


@pytest.mark.parametrize("caching", ["yes", "no"])
def test_sessions_are_resumed_if_caching_is_on(start_secure, authority, caching):
    port = start_secure("--tls-session-caching", caching).tls_port
    context = authority.context(authority.client)
    first = Client(port, tls=context)
    first("PING")
    with context.wrap_socket(socket.create_connection(("127.0.0.1", port)), server_hostname="127.0.0.1",
                             session=first.socket.session) as second:
        assert second.session_reused == (caching == "yes")


def test_certificate_is_renewed_under_the_same_name(start_secure, authority, tmp_path):
    def install(name):
        for source, target in zip(authority.issue(name), ("live.crt", "live.key")):
            shutil.copy(source, tmp_path / target)

    def subject():
        return Client(server.tls_port, tls=context).socket.getpeercert()["subject"][0][0][1]

    install("old")
    server = start_secure("--tls-cert-file", tmp_path / "live.crt", "--tls-key-file", tmp_path / "live.key")
    context = authority.context(authority.client)
    earlier = Client(server.tls_port, tls=context)
    install("new")
    assert subject() == "old"
    server.client("CONFIG", "SET", "tls-cert-file", tmp_path / "live.crt")
    assert subject() == "new"
    with pytest.raises(ReplyError, match="Unable to update TLS configuration"):
        server.client("CONFIG", "SET", "tls-key-file", authority.client[1])
    assert subject() == "new" and earlier("PING") == b"PONG"


def test_key_with_a_passphrase(start_secure, run_server, authority, tmp_path):
    certificate, key = authority.issue("locked", passphrase="hunter2")
    flags = ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-key-file-pass"]
    assert answers(start_secure(*flags, "hunter2").tls_port, authority.context(authority.client))
    result = run_server("--dir", tmp_path, "--bind", "127.0.0.1", "--port", 0, "--tls-port", free_port(),
                        *authority.flags(), *flags, "hunter3")
    assert result.returncode == 1 and "tls-key-file" in result.stderr and "hunter" not in result.stderr + result.stdout


def test_ports_and_addresses_change_at_run_time(server, start_server, authority):
    client, plain, secure = server.client, free_port(), free_port()
    with pytest.raises(ReplyError, match="Unable to update TLS configuration"):
        client("CONFIG", "SET", "tls-port", secure)
    files = [str(word).removeprefix("--") for word in authority.flags()]
    client("CONFIG", "SET", "port", plain, "tls-port", secure, *files)
    assert answers(plain) and answers(secure, authority.context(authority.client)) and not answers(server.port)

    with pytest.raises(ReplyError, match="Unable to listen on this port"):
        client("CONFIG", "SET", "port", start_server().port)
    assert answers(plain) and client.info("server")["tcp_port"] == str(plain)

    client("CONFIG", "SET", "bind", "127.0.0.2")
    assert answers(plain, host="127.0.0.2") and not answers(plain)


def test_replica_follows_only_a_primary_that_it_trusts(start_secure, start_server, authority, impostor):
    primary = start_secure("--repl-diskless-sync-delay", 0)
    primary.client("SET", "k", "v" * 1_000_000)
    replica = start_server(*authority.flags(), "--tls-ca-cert-file", impostor.certificate, "--tls-replication", "yes")
    replica.client("REPLICAOF", "127.0.0.1", primary.tls_port)
    wait_for(lambda: "certificate verify failed" in replica.log(), "the refusal")
    replica.client("CONFIG", "SET", "tls-ca-cert-file", authority.certificate)
    wait_for(lambda: replica.client.info("replication")["master_link_status"] == "up", "the sync")
    primary.client("APPEND", "k", "!")
    wait_for(lambda: replica.client("STRLEN", "k") == 1_000_001, "the write to arrive")
