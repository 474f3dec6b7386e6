"""What the tests of the metrics port share."""

import contextlib
import http.client


def request(port, path, method="GET"):
    """Returns the response and its body."""
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return response, response.read().decode()


def fetch(port, path, method="GET"):
    response, body = request(port, path, method)
    return response.status, body


def samples(text):
    return {name: float(value) for name, value in (line.rsplit(" ", 1) for line in text.splitlines() if line[0] != "#")}
