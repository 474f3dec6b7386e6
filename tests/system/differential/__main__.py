import argparse
import random
import sys
from pathlib import Path

from harness import PeerUnavailable, Server, ketch_binary, peer_program

from .families import EVERY_FAMILY, FAMILIES
from .runner import REDIS_FLAGS, Comparison, Difference


def main():
    parser = argparse.ArgumentParser(prog="scripts/differential",
                                     description="Compares Ketch with Redis 8.8, or Valkey 9.1.")
    parser.add_argument("--server", type=Path, default=ketch_binary())
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--count", type=int, default=100_000, help="how many commands to send")
    parser.add_argument("--families", nargs="+", choices=EVERY_FAMILY, default=list(FAMILIES),
                        help="valkey goes alone, and is compared with Valkey")
    parser.add_argument("--round", type=int, default=0, help="the round to start from")
    options = parser.parse_args()
    peer = "valkey91-server" if options.families == ["valkey"] else "redis88-server"

    try:
        with Server(options.server) as ketch, Server(peer_program(peer), *REDIS_FLAGS) as redis:
            sent = Comparison(ketch, redis).run(options.seed, options.count, options.families, options.round)
    except (Difference, PeerUnavailable) as error:
        sys.exit(str(error))
    print(f"Seed {options.seed}: no difference in {sent:,} commands.")


main()
