"""A brief run of the differential test. scripts/differential runs it at any length."""

import os

import pytest

from differential.families import FAMILIES
from differential.grammar import tokens_of
from differential.rounds import make_round
from differential.runner import REDIS_FLAGS, Comparison, Difference

SEED = int(os.environ.get("KETCH_SEED", 1))

DATA_CATEGORIES = {b"@keyspace", b"@string", b"@bitmap", b"@hyperloglog", b"@hash", b"@list", b"@set", b"@sortedset",
                   b"@geo", b"@stream", b"@transaction"}
# Redis's own test hooks, and commands whose payloads name the version of the server that made them.
NOT_COMPARED = {b"pfdebug", b"pfselftest", b"dump", b"restore", b"restore-asking", b"migrate"}


@pytest.fixture
def redis(start_peer):
    return start_peer("redis8", *REDIS_FLAGS)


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


def test_every_data_command_that_both_servers_have_is_sent(server, redis):
    steps = [step for family in FAMILIES for number in range(5) for case in make_round(1, number, [family]).cases
             for step in case]
    sent = {b"multi"} | {b"|".join(step.words[:length]).lower() for step in steps for length in (1, 2)}
    assert data_commands(server) & data_commands(redis) <= sent


def test_every_option_that_redis_documents_has_a_form(server, redis):
    forms = [set(tokens_of(form.syntax)) for family in FAMILIES.values() for form in family]
    for name in data_commands(server) & data_commands(redis):
        words = set(name.decode().upper().split("|"))
        covered = set().union(*(tokens for tokens in forms if words <= tokens))
        # Units come from a pool.
        assert options_in(redis.client("COMMAND", "DOCS", name)) - {"M", "KM", "FT", "MI"} <= covered, name


def test_difference_is_reported_with_its_seed_and_shrunk(start_peer, redis):
    other = start_peer("redis8", *REDIS_FLAGS, "--rename-command", "HLEN", "")
    with pytest.raises(Difference, match=r"Seed 7, round 0 of hashes:(?s:.*)\nHELLO \d\n(?i:HLEN).*\nKetch: .*unknown"):
        Comparison(other, redis).run(7, 1000, ["hashes"])
