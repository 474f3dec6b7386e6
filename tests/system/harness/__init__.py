"""Starts Redis-compatible servers on loopback and talks to them, for the system tests and the benchmarks."""

from .certificates import Authority
from .client import Client
from .resp import Push, ReplyError, Word, encode, parse
from .server import ROOT, PeerUnavailable, Server, free_port, ketch_binary, peer_program
from .waiting import wait_for

__all__ = ["ROOT", "Authority", "Client", "PeerUnavailable", "Push", "ReplyError", "Server", "Word", "encode",
           "free_port", "ketch_binary", "parse", "peer_program", "wait_for"]
