"""A stand-in for Confluent's Schema Registry, and messages in its wire format by fastavro.

It has the two calls that a consumer makes, with the fields and error codes of the API reference:
https://docs.confluent.io/platform/current/schema-registry/develop/api.html
"""

import io
import json
import re
import struct
import threading
import urllib.parse
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import fastavro


def error(code, message):
    """The HTTP status is the first three digits of the error code."""
    return int(str(code)[:3]), {"error_code": code, "message": message}


class Registry:
    """It refuses connections until start(). `tls` is the server's ssl.SSLContext."""

    def __init__(self, tls=None):
        self.authorization = None  # The header that it demands, if any.
        self.failure = None  # An error code to answer with.
        self.answering = threading.Event()
        self.answering.set()
        self.requests = []
        self._versions = []  # By id, from 1.
        self._named_types = {}
        self._tls = tls
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), self._handler(), False)
        self._server.server_bind()
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.02,))
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def start(self):
        self._server.server_activate()
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        self._thread.start()
        return self

    def stop(self):
        self.answering.set()
        if self._thread.is_alive():
            self._server.shutdown()
        self._server.server_close()

    def register(self, subject, schema, references=()):
        """Returns a function from a record to its message. A reference is (name, subject)."""
        entry = {
            "subject": subject,
            "version": 1 + sum(each["subject"] == subject for each in self._versions),
            "id": 1 + len(self._versions),
            "schema": json.dumps(schema),
        }
        if references:
            entry["references"] = [{"name": n, "subject": s, "version": 1} for n, s in references]
        self._versions.append(entry)
        named = dict(self._named_types) if references else {}
        parsed = fastavro.parse_schema(schema, named)
        self._named_types |= named

        def serialize(record):
            message = io.BytesIO()
            message.write(struct.pack(">bI", 0, entry["id"]))
            fastavro.schemaless_writer(message, parsed, record)
            return message.getvalue()

        return serialize

    def _answer(self, path, authorization):
        self.requests.append(path)
        self.answering.wait()
        if self.failure:
            return error(self.failure, "Error in the backend data store")
        if self.authorization not in (None, authorization):
            return error(401, f"Unauthorized: {authorization}")
        path = urllib.parse.urlsplit(path).path
        if match := re.fullmatch(r"/schemas/ids/(\d+)", path):
            for each in self._versions:
                if each["id"] == int(match[1]):
                    return 200, {key: each[key] for key in ("schema", "references") if key in each}
            return error(40403, "Schema not found")
        if match := re.fullmatch(r"/subjects/([^/]+)/versions/(\d+)", path):
            subject = urllib.parse.unquote(match[1])
            versions = {v["version"]: v for v in self._versions if v["subject"] == subject}
            if int(match[2]) in versions:
                return 200, versions[int(match[2])]
            return error(40402 if versions else 40401, "Not found")
        return error(404, "HTTP 404 Not Found")

    def _handler(self):
        answer = self._answer

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, reply = answer(self.path, self.headers["Authorization"])
                body = json.dumps(reply).encode()
                self.send_response(status)
                self.send_header("Content-Type", "application/vnd.schemaregistry.v1+json")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        return Handler
