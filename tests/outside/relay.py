"""A connection that can really be lost. The browser's own offline mode can let a request through."""

import contextlib
import select
import socket
import socketserver
import threading
from urllib.parse import urlsplit


class Relay(socketserver.ThreadingTCPServer):
    """Passes bytes to and from `site`, and drops each connection that is used while `is_cut`."""

    daemon_threads = True

    def __init__(self, site):
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.site, self.is_cut = urlsplit(site), False
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, near, _address):
        with contextlib.suppress(OSError), socket.create_connection((self.site.hostname, self.site.port)) as far:
            while True:
                ready = select.select([near, far], [], [])[0][0]
                data = ready.recv(65536)
                if not data or self.is_cut:
                    return
                (far if ready is near else near).sendall(data)

    def __exit__(self, *_error):
        self.shutdown()
        self.server_close()
