"""A brief run of the differential test. scripts/differential runs it at any length."""

import functools
import os

import pytest

from differential.families import FAMILIES
from differential.grammar import tokens_of
from differential.rounds import make_round
from differential.runner import REDIS_FLAGS, Comparison, Difference
from harness import wait_for

SEED = int(os.environ.get("KETCH_SEED", 1))

DATA_CATEGORIES = {b"@keyspace", b"@string", b"@bitmap", b"@hyperloglog", b"@hash", b"@list", b"@set", b"@sortedset",
                   b"@geo", b"@stream", b"@transaction"}
# A test that takes Redis seconds, and commands whose payloads name the version of the server that made them.
NOT_COMPARED = {b"pfselftest", b"dump", b"restore", b"restore-asking", b"migrate"}
NOT_COMPARED |= {b"trimslots"}  # A part of atomic slot migration.


@pytest.fixture
def redis(start_peer):
    return start_peer("redis88", *REDIS_FLAGS)


def data_commands(server):
    rows = [leaf for row in server.client("COMMAND") for leaf in row[9] or [row]]
    return {row[0] for row in rows if DATA_CATEGORIES & set(row[6])} - NOT_COMPARED


def options_in(docs):
    """The keywords in a reply to COMMAND DOCS."""
    if not isinstance(docs, list):
        return set()
    return {word.decode() for name, word in zip(docs, docs[1:]) if name == b"token"}.union(*map(options_in, docs))


@pytest.mark.parametrize("family", FAMILIES)
def test_family_answers_as_redis_does(server, redis, family):
    Comparison(server, redis).run(SEED, 8_000, [family])


def test_all_families_together_answer_as_redis_does(server, redis):
    Comparison(server, redis).run(SEED, 40_000, list(FAMILIES))


def test_options_that_only_valkey_has_answer_as_it_does(server, start_peer):
    Comparison(server, start_peer("valkey91", *REDIS_FLAGS)).run(SEED, 8_000, ["valkey"])


@pytest.mark.parametrize("ketch_leads", [False, True])
@pytest.mark.parametrize("family", ["strings", "field-expiry", "streams", "idempotence", "valkey"])
def test_each_server_applies_what_the_other_propagates(start_server, start_peer, family, ketch_leads):
    """Redis leaves some changes to pending entries out of its stream, so its replicas are compared with each other."""
    flags = ("--repl-diskless-sync-delay", 0)
    start_other = functools.partial(start_peer, "valkey91" if family == "valkey" else "redis88", *REDIS_FLAGS, *flags)
    ketch, peer = start_server(*flags), start_other()
    primary = ketch if ketch_leads else start_other()
    for replica in {ketch, peer} - {primary}:
        replica.client("REPLICAOF", "127.0.0.1", primary.port)
        wait_for(lambda: replica.client.info("replication")["master_link_status"] == "up")
    Comparison(ketch, peer).follow(primary, SEED, 4, [family])


def test_every_data_command_of_redis_is_sent(redis):
    steps = [step for family in FAMILIES for number in range(5) for case in make_round(1, number, [family]).cases
             for step in case]
    sent = {b"multi"} | {b"|".join(step.words[:length]).lower() for step in steps for length in (1, 2)}
    assert not data_commands(redis) - sent


def test_every_option_that_redis_documents_has_a_form(redis):
    forms = [set(tokens_of(form.syntax)) for family in FAMILIES.values() for form in family]
    for name in data_commands(redis):
        words = set(name.decode().upper().split("|"))
        covered = set().union(*(tokens for tokens in forms if words <= tokens))
        # Units come from a pool.
        assert options_in(redis.client("COMMAND", "DOCS", name)) - {"M", "KM", "FT", "MI"} <= covered, name


def test_difference_is_reported_with_its_seed_and_shrunk(start_peer, redis):
    other = start_peer("redis88", *REDIS_FLAGS, "--rename-command", "HLEN", "")
    with pytest.raises(Difference, match=r"Seed 7, round 0 of hashes:(?s:.*)\nHELLO \d\n(?i:HLEN).*\nKetch: .*unknown"):
        Comparison(other, redis).run(7, 1000, ["hashes"])
