"""Turns the syntax of a command into random commands.

  WORD 1 ~    itself                     name    a word from the pool of that name
  [a b | c]   nothing, or one branch     (a | b) one branch
  {a | b}     a few branches in a row    <a b>   the same, but now and then hundreds
  #{a} #<a>   the same, after their number, which is sometimes wrong
"""

import re

from .words import POOLS

TOKEN = re.compile(r"#?[{<]|[\[\]()|}>]|[^\s\[\]()|{}<>]+")
CLOSERS = {"[": "]", "(": ")", "{": "}", "<": ">"}
FEW = (1, 1, 1, 2, 2, 3, 4)
MANY = FEW * 14 + (9, 9, 17, 17, 40, 129, 520)
WRONG_COUNTS = (b"0", b"-1", b"1", b"2", b"50", b"x", b"9223372036854775807")


def tokens_of(syntax):
    return TOKEN.findall(syntax)


def compile_syntax(syntax):
    """Returns make(source, words), which appends one command's words."""
    return _branches(tokens_of(syntax)[::-1], closer=None)


def _branches(tokens, closer):
    branches = [[]]
    while (token := tokens.pop() if tokens else None) != closer:
        if token == "|":
            branches.append([])
        else:
            branches[-1].append(_part(token, tokens))

    def make(source, words):
        for part in branches[0] if len(branches) == 1 else source.pick(branches):
            part(source, words)

    return make


def _part(token, tokens):
    if token[-1] in CLOSERS:
        inner = _branches(tokens, CLOSERS[token[-1]])
        if token == "(":
            return inner
        if token == "[":
            return lambda source, words: source.random() < 0.5 and inner(source, words)
        return _repeat(inner, FEW if token[-1] == "{" else MANY, counted=token[0] == "#")
    if token.islower():
        pool = POOLS[token]
        return lambda source, words: words.append(pool(source))
    literal = token.encode()
    return lambda source, words: words.append(literal)


def _repeat(inner, counts, counted):
    def make(source, words):
        count = source.pick(counts)
        if counted:
            words.append(source.pick(WRONG_COUNTS) if source.random() < 0.03 else b"%d" % count)
        for _ in range(count):
            inner(source, words)

    return make
