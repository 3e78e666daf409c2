"""The receiver of a fault run's webhooks."""

import base64
import json
import secrets
from contextlib import ExitStack
from datetime import UTC, datetime

from standardwebhooks import Webhook

from tests.service.receivers import receiving


class Inbox:
    """`hook` has the terms that send a plan's or a booking's events here."""

    def __init__(self):
        self._stack, self._bodies, self._read = ExitStack(), [], 0
        receiver = self._stack.enter_context(receiving())
        secret = "whsec_" + base64.b64encode(secrets.token_bytes(24)).decode()
        self._posts, self._signer = receiver.posts, Webhook(secret)
        self.hook = {"webhook": receiver.url, "webhook_secret": secret}

    def close(self):
        self._stack.close()

    def bodies(self):
        """Of the posts with the right signature. The library's own check refuses an old post."""
        for _, headers, body in self._posts[self._read :]:
            self._read += 1
            sent = datetime.fromtimestamp(int(headers["webhook-timestamp"]), UTC)
            right = self._signer.sign(headers["webhook-id"], sent, body.decode(errors="replace"))
            if headers["webhook-signature"] == right:
                self._bodies.append(json.loads(body))
        return self._bodies

    def counts(self, whose):
        events = len({post.headers["webhook-id"] for post in self._posts})
        return {f"events {whose}": events, f"repeated posts {whose}": len(self._posts) - events}
