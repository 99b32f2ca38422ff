"""People and scripts that use the API while it breaks, and note what it acknowledges."""

import time
import uuid

import requests

from tests.faults.market import prices_file


class Client:
    def __init__(self, platform, account, deadline):
        self.address, self.account, self.deadline = f"{platform.address}/api/v1/", account, deadline
        self.headers = {"Authorization": f"Bearer {platform.tokens[account]}"}
        self.acknowledged = []  # the type of an event, and a text that it alone has as its reason

    def call(self, route, **body):
        """Again with the same key, until there is an answer."""
        headers = self.headers | {"Idempotency-Key": uuid.uuid4().hex}
        while time.monotonic() < self.deadline():
            try:
                answer = requests.request(
                    "POST" if body else "GET", self.address + route, headers=headers, timeout=20, **body
                )
                if answer.status_code < 500:
                    return answer
            except requests.RequestException:
                pass
            time.sleep(0.2)
        raise AssertionError(f"The work did not finish: {route} gave no answer")

    def write(self, event_type, route, **data):
        reason = uuid.uuid4().hex
        files = {"file": ("prices.csv", data.pop("file"))} if "file" in data else None
        answer = self.call(route, data=data | {"reason": reason}, files=files)
        if answer.ok:
            self.acknowledged.append((event_type, reason))
        return answer

    def load(self, closes):
        answer = self.write("data.loaded", "loads/", file=prices_file(closes))
        assert answer.ok, answer.text

    def listed(self, route):
        return self.call(route).json()["results"]

    # Another client may be quicker at any of these, so a refusal is no fault.

    def sign_off(self):
        for each in self.listed("closes/?status=to+sign+off"):
            if each["next_close"]:
                self.write(
                    "close.signed_off", f"indices/{each['index']}/close/sign-off/", state=each["next_close"]["state"]
                )

    def propose(self):
        if not self.listed("proposals/?status=open"):
            for case in self.listed("cases/?status=open"):
                self.write("proposal.made", f"cases/{case['position']}/steps/decide/", decision="restate")

    def vote(self):
        for each in self.listed("proposals/?status=open"):
            self.write("vote.cast", f"proposals/{each['position']}/vote/", version=each["version"], approves=True)
