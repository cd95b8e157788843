"""A process's place in an overlay, kept over HTTP with the standard library alone. Copy this file into your own peer."""

import http.client
import json
import os
import random
import secrets
import threading
import time
from contextlib import closing
from urllib.parse import quote, urlsplit

PAUSE = 0.5  # Seconds before another try.
SILENCE = 40  # An idle stream gets a comment every 15 s, so one that is silent for this long is dead.


class Refused(Exception):
    """The cluster has said no, and would say so again."""


class Membership:
    """Joins or takes the node over, renews its lease, and reports each new set of neighbours. It outlasts any outage of the silos."""

    def __init__(self, silos_file, overlay, node, metadata, lease, ticket_file=None):
        self.silos_file = silos_file
        self.path = f"/v1/overlays/{quote(overlay, safe='')}/nodes/{quote(node, safe='')}"
        self.lease = lease
        self.ticket_file = ticket_file
        # The peer chooses its own ticket, so that a join whose answer was lost can be sent again.
        self.ticket = secrets.token_hex(16)
        self.join_body = {"metadata": metadata, "leaseSeconds": lease, "ticket": self.ticket}

    def enter(self):
        """Takes the node over from this peer's last process, or joins. Without that process's ticket it may wait its lease out."""
        saved = None
        if self.ticket_file and self.ticket_file.exists():
            saved = self.ticket_file.read_text()
        while self._call("PUT", "?replace=true", saved, self.join_body, expected=(403, 412)) in (403, 412):
            time.sleep(PAUSE)
        if self.ticket_file:
            self.ticket_file.touch(mode=0o600)
            self.ticket_file.write_text(self.ticket)

    def renew(self):
        """Renews the lease until another process has taken the node over. It never takes the node back."""
        while True:
            time.sleep(self.lease / 3)
            status = self._call("POST", "/lease", self.ticket, expected=(404, 412))
            if status == 404:
                status = self._call("PUT", "", None, self.join_body, expected=(404, 409))
            if status in (409, 412):
                return

    def neighbors(self):
        """Yields the whole list of neighbours, now and after each change. While no silo answers, the last list stands."""
        while True:
            try:
                with closing(self._send("GET", "/neighbors/watch", self.ticket, None, SILENCE)) as connection:
                    event = None
                    for line in connection.getresponse():
                        field, _, text = line.decode().rstrip().partition(": ")
                        if field == "event":
                            event = text
                        elif field == "data" and event == "neighbors" and line.endswith(b"\n"):
                            yield json.loads(text)["neighbors"]
            except (OSError, http.client.HTTPException):
                pass
            time.sleep(PAUSE)

    def leave(self):
        """Tries for a few seconds. If no silo answers, the lease removes the node."""
        call = threading.Thread(target=self._call, args=("DELETE", "", self.ticket, None, (404, 412)), daemon=True)
        call.start()
        call.join(timeout=5)

    def _call(self, method, route, ticket, body=None, expected=()):
        """Asks random silos until one gives a definite answer, and returns its status."""
        while True:
            try:
                with closing(self._send(method, route, ticket, body, self.lease / 3)) as connection:
                    response = connection.getresponse()
                    if response.status < 300 or response.status in expected:
                        return response.status
                    if response.status not in (429, 503):
                        raise Refused(f"{response.status} {response.read().decode()}")
            except (OSError, http.client.HTTPException):
                pass
            time.sleep(PAUSE)

    def _send(self, method, route, ticket, body, timeout):
        # The file is read each time, so that silos can come and go while the peer runs.
        silos = self.silos_file.read_text().split()
        if not silos:
            raise ConnectionError("no silo is listed")
        silo = urlsplit(random.choice(silos))
        headers = {"Overlay-Ticket": ticket} if ticket else {}
        if token := os.environ.get("OVERLAY_PEER_TOKEN"):
            headers["Authorization"] = f"Bearer {token}"
        connect = http.client.HTTPSConnection if silo.scheme == "https" else http.client.HTTPConnection
        connection = connect(silo.netloc, timeout=timeout)
        connection.request(method, self.path + route, json.dumps(body) if body else None, headers)
        return connection
