#!/usr/bin/env python3
"""One peer of a network that averages its members' numbers. Type a line to change its number; it leaves when its input ends.

The overlay tells the peer who its neighbours are, and the numbers go from process to process over UDP. In each round a peer gives
part of its estimate to each neighbour that has less. What one gives the other gains, so the estimates always add up to the numbers,
and they end equal. A packet carries the total ever given on its link, so the next one makes up for one that is lost. When a link
goes, both ends forget what crossed it, so a peer that crashes takes only its own number with it.
"""

import argparse
import json
import os
import socket
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from membership import Membership, Refused


@dataclass
class Link:
    given: float = 0
    received: float = 0
    news: dict | None = None  # The neighbour's last packet, until it has been acted on.


class Averager:
    def __init__(self, number, host):
        self.number = number
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind((host, 0))
        self.socket.setblocking(False)
        self.links = {}
        self.rounds = 0
        self.packets = 0

    @property
    def estimate(self):
        return self.number + sum(link.received - link.given for link in self.links.values())

    def run_round(self, neighbors):
        self.links = {address: self.links.get(address, Link()) for address in neighbors}
        self._receive()
        self._give()
        self._send()
        self.rounds += 1

    def _receive(self):
        while True:
            try:
                data, sender = self.socket.recvfrom(1024)
            except BlockingIOError:
                return
            except ConnectionResetError:
                continue  # Windows reports here that a dead neighbour was written to.
            if link := self.links.get(sender):
                link.news = json.loads(data)
                link.received = link.news["given"]

    def _give(self):
        estimate = self.estimate
        for link in self.links.values():
            if link.news and link.news["estimate"] < estimate:
                # Metropolis weights: all the shares together never take a peer past its neighbours.
                link.given += (estimate - link.news["estimate"]) / (1 + max(len(self.links), link.news["degree"]))
            link.news = None

    def _send(self):
        estimate = self.estimate
        for address, link in self.links.items():
            self.socket.sendto(json.dumps({"estimate": estimate, "degree": len(self.links), "given": link.given}).encode(), address)
            self.packets += 1


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("silos", type=Path, help="a file with one silo's URL on each line")
    parser.add_argument("id")
    parser.add_argument("number", type=float)
    parser.add_argument("--overlay", default="gossip")
    parser.add_argument("--host", default="127.0.0.1", help="the address at which the other peers reach this one")
    parser.add_argument("--round", type=float, default=0.25, help="in seconds")
    parser.add_argument("--lease", type=float, default=10, help="in seconds")
    parser.add_argument("--ticket-file", type=Path, help="where the ticket is saved, for the process that follows this one")
    options = parser.parse_args()
    if not options.silos.is_file():
        parser.error(f"there is no file '{options.silos}'")

    averager = Averager(options.number, options.host)
    host, port = averager.socket.getsockname()
    membership = Membership(
        options.silos, options.overlay, options.id, {"address": f"{host}:{port}"}, options.lease, options.ticket_file)
    neighbors = []

    def follow_neighbors():
        nonlocal neighbors
        for view in membership.neighbors():
            addresses = [peer["metadata"]["address"].rpartition(":") for peer in view if "address" in peer["metadata"]]
            neighbors = [(host, int(port)) for host, _, port in addresses]

    def read_numbers():
        for line in sys.stdin:
            try:
                averager.number = float(line)
            except ValueError:
                print(f"'{line.strip()}' is not a number", file=sys.stderr)

    membership.enter()
    threads = [threading.Thread(target=work, daemon=True) for work in (membership.renew, follow_neighbors, read_numbers)]
    for thread in threads:
        thread.start()
    try:
        while all(thread.is_alive() for thread in threads):
            averager.run_round(neighbors)
            report = {"estimate": averager.estimate, "neighbors": len(neighbors), "rounds": averager.rounds, "packets": averager.packets}
            print(json.dumps(report), flush=True)
            time.sleep(options.round)
    finally:
        membership.leave()
    if not threads[0].is_alive():
        raise Refused(f"another process has taken '{options.id}' over")


if __name__ == "__main__":
    try:
        main()
    except Refused as refusal:
        print(f"peer: {refusal}", file=sys.stderr)
        os._exit(1)  # An orderly exit would wait for the thread that reads the input.
    except (KeyboardInterrupt, BrokenPipeError):
        os._exit(0)
