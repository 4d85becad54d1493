"""A TCP relay on loopback, whose connections can be cut, or made to go silent."""

import selectors
import socket
import struct
import threading
from contextlib import suppress


class Relay:
    """Use as a context manager. Connect to `port` to reach `target`."""

    def __init__(self, target):
        self.target = target
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._peers, self._silent = {}, []
        self._selector, self._lock = selectors.DefaultSelector(), threading.Lock()
        self._thread = threading.Thread(target=self._pump, daemon=True)
        self._open = True
        self.silent_after = None  # The next connection to carry these bytes goes silent.
        self.slow = 0  # Seconds for which to hold each piece.

    def __enter__(self):
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        self.cut()
        self._listener.close()
        self._selector.close()

    def cut(self):
        """Reset every connection, the silent ones too."""
        with self._lock:
            for link in [*map(self._forget, list(self._peers)), *self._silent]:
                with suppress(OSError):
                    link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                link.close()
            self._silent = []

    def silence(self):
        """The present connections pass nothing more, not even a hang-up. New ones work."""
        with self._lock:
            self._silent += map(self._forget, list(self._peers))

    def _forget(self, link):
        self._selector.unregister(link)
        del self._peers[link]
        return link

    def _pump(self):
        while self._open:
            for key, _ in self._selector.select(0.05):
                with self._lock:
                    if key.fileobj is self._listener:
                        self._accept()
                    elif key.fileobj in self._peers:
                        self._pass_on(key.fileobj)

    def _accept(self):
        near, _ = self._listener.accept()
        try:
            far = socket.create_connection(("127.0.0.1", self.target), timeout=5)
        except OSError:
            near.close()
            return
        for link, peer in ((near, far), (far, near)):
            link.settimeout(5)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._peers[link] = peer
            self._selector.register(link, selectors.EVENT_READ)

    def _pass_on(self, link):
        peer = self._peers[link]
        try:
            data = link.recv(1 << 18)
            # Decide before passing it on: the test may set the next trap as soon as it has arrived.
            is_last = self.silent_after and self.silent_after in data
            if self.slow:
                threading.Event().wait(self.slow)
            peer.sendall(data)
        except OSError:
            data = b""
        if not data:
            self._forget(link).close()
            self._forget(peer).close()
        elif is_last:
            self.silent_after = None
            self._silent += [self._forget(link), self._forget(peer)]
