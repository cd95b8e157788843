#!/usr/bin/env python3
"""Starts many peers as processes, gives them random numbers, and reports how long they take to agree on the average.

Each line typed in does so again. A number on it is the crowd's new size: peers are started, or killed with no warning.
"""

import argparse
import itertools
import json
import random
import subprocess
import sys
import threading
import time
from pathlib import Path

TOLERANCE = 0.01  # For numbers from 0 to 100.
QUIET = 2  # Seconds in which no peer's degree has changed, before the numbers are given out.


class Peer:
    def __init__(self, name, options):
        self.report = {"estimate": 0, "neighbors": 0, "rounds": 0, "packets": 0}
        script = Path(__file__).with_name("peer.py")
        arguments = [options.silos, name, "0", "--overlay", options.overlay, "--round", options.round, "--lease", options.lease]
        self.process = subprocess.Popen(
            [sys.executable, "-B", script, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        for line in self.process.stdout:
            self.report = json.loads(line)


def column(peers, field):
    if any(peer.process.poll() is not None for peer in peers):
        sys.exit("crowd: a peer has ended")
    return [peer.report[field] for peer in peers]


def wait_for_links(peers):
    before, degrees = None, column(peers, "neighbors")
    while degrees != before or min(degrees) == 0:
        time.sleep(QUIET)
        before, degrees = degrees, column(peers, "neighbors")


def agree(peers, numbers):
    average = sum(numbers) / len(numbers)
    rounds, packets = sum(column(peers, "rounds")), sum(column(peers, "packets"))
    for peer, number in zip(peers, numbers):
        print(number, file=peer.process.stdin, flush=True)
    while any(abs(estimate - average) > TOLERANCE for estimate in column(peers, "estimate")):
        time.sleep(0.05)
    rounds = (sum(column(peers, "rounds")) - rounds) / len(peers)
    packets = sum(column(peers, "packets")) - packets
    print(f"{len(peers)} peers agree on {average:.2f} after {rounds:.0f} rounds and {packets} packets", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("silos", help="a file with one silo's URL on each line")
    parser.add_argument("count", type=int)
    parser.add_argument("--overlay", default="gossip")
    parser.add_argument("--round", default="0.25", help="in seconds")
    parser.add_argument("--lease", default="10", help="in seconds")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    draw = random.Random(options.seed)
    names = (f"peer-{serial}" for serial in itertools.count(1))
    peers = []
    try:
        for line in itertools.chain([str(options.count)], sys.stdin):
            size = int(line) if line.strip().isdigit() else len(peers)
            if size < 2:
                sys.exit("crowd: it takes two peers to agree")
            while len(peers) > size:
                peers.pop(draw.randrange(len(peers))).process.kill()
            while len(peers) < size:
                peers.append(Peer(next(names), options))
            wait_for_links(peers)
            agree(peers, [draw.uniform(0, 100) for _ in peers])
    finally:
        for peer in peers:
            peer.process.stdin.close()
        for peer in peers:
            peer.process.wait()


if __name__ == "__main__":
    main()
