"""A round starts from empty databases and has a seed of its own, so it can be replayed and shrunk alone."""

import functools
from typing import NamedTuple

from .families import EVERY_FAMILY, NOT_QUEUED
from .grammar import compile_syntax
from .rules import exact
from .words import JUNK, Source

CASES_IN_A_ROUND = 1000

# The default of each encoding limit, then values that small data can cross.
LIMITS = {
    "hash-max-listpack-entries": (512, 0, 4, 16), "hash-max-listpack-value": (64, 8),
    "list-max-listpack-size": (-2, -1, 1, 4), "set-max-intset-entries": (512, 0, 4),
    "set-max-listpack-entries": (128, 0, 8), "set-max-listpack-value": (64, 8),
    "zset-max-listpack-entries": (128, 0, 8), "zset-max-listpack-value": (64, 8),
    "stream-node-max-entries": (100, 0, 1, 3, 8), "stream-node-max-bytes": (4096, 0, 100),
    "hll-sparse-max-bytes": (3000, 0, 100),
}

# Values of notify-keyspace-events.
EVENTS = ("", "EAnocm", "EAnocS", "KATIV")


class Step(NamedTuple):
    words: list
    rule: object = exact


class Round(NamedTuple):
    setup: list
    cases: list  # A case is a list of steps that only make sense together.


@functools.cache
def makers_of(commands):
    return [compile_syntax(syntax) for syntax in commands.split(";") if syntax.strip()]


def make_steps(source, commands, rule=exact):
    steps = []
    for make in makers_of(commands):
        steps.append(Step([], rule))
        make(source, steps[-1].words)
    return steps


def damage(source, words):
    """Makes a wrong arity or a syntax error likely. The key stays, since it may be what keeps chance contained."""
    match source.randrange(4):
        case 0:
            del words[source.randint(1, len(words)):]
        case 1:
            words.append(JUNK(source))
        case 2 if len(words) > 2:
            words[source.randrange(2, len(words))] = JUNK(source)
        case 3:
            words[:] = [word.lower() for word in words]


def only_valkey_has(words):
    """Redis refuses these, and Ketch does not. They are compared with Valkey."""
    name = words[0].upper()
    return (name == b"BITCOUNT" and len(words) == 3) or (name == b"HSETEX" and b"NX" in words)


def make_case(source, form):
    steps = make_steps(source, form.syntax, form.rule)
    if source.random() < 0.05 and not form.fragile:
        damage(source, steps[0].words)
        if only_valkey_has(steps[0].words):
            return make_case(source, form)
    if form.before or form.after:
        return make_steps(source, form.before) + steps + make_steps(source, form.after)
    return steps


def make_transaction(source, forms):
    steps = [step for form in forms for step in make_case(source, form)]

    def each_by_its_rule(reply):
        return reply._replace(items=tuple(step.rule(item) for step, item in zip(steps, reply.items)))

    end = Step([b"DISCARD"]) if source.random() < 0.1 else Step([b"EXEC"], each_by_its_rule)
    return [Step([b"MULTI"]), *(Step(step.words) for step in steps), end]


def make_round(seed, number, families):
    source = Source(f"{seed}/{number}")
    small_limits = source.random() < 0.7
    limits = [word for name, values in LIMITS.items()
              for word in (name, source.pick(values) if small_limits else values[0])]
    setup = [("SELECT", 0), ("FLUSHALL",), ("SCRIPT", "FLUSH"), ("FUNCTION", "FLUSH"), ("CONFIG", "SET", *limits),
             ("HELLO", source.pick((2, 3)))]

    # Few families at a time build up deep values, and many make types collide.
    chosen = source.sample(families, min(len(families), source.pick((1, 2, 2, 3, len(families)))))
    events = "" if chosen == ["valkey"] else source.pick(EVENTS)
    if "sorting" in chosen:  # SORT looks up a set's weights in no fixed order.
        events = events.replace("m", "")
    setup.insert(-1, ("CONFIG", "SET", "notify-keyspace-events", events))
    forms = [form for family in chosen for form in EVERY_FAMILY[family]]
    queueable = [form for form in forms if form not in NOT_QUEUED]
    cases = []
    for form in source.choices(forms, [form.weight for form in forms], k=CASES_IN_A_ROUND):
        if "transactions" in chosen and source.random() < 0.1:
            cases.append(make_transaction(source, source.choices(queueable, k=source.randrange(5))))
        else:
            cases.append(make_case(source, form))
    return Round(setup, cases)
