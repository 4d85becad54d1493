"""A stand-in for GrowthBook's API, on loopback. Its time passes only when a test says so."""

import json
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qsl, urlsplit

from tests.growthbook import figures

KEY = "secret_stand_in"
METRICS = {
    "met_buy": {"name": "Purchases", "type": "binomial", "behavior": {"goal": "increase"}},
    "met_quit": {"name": "Cancellations", "type": "binomial", "behavior": {"goal": "decrease"}},
    "fact__spend": {"name": "Revenue", "metricType": "mean", "inverse": False},
    "fact__basket": {"name": "Basket value", "metricType": "ratio", "inverse": False},
    "fact__wait": {"name": "Median wait", "metricType": "quantile", "inverse": True},
}
GROUPS = {"mg_core": ["met_buy", "fact__spend"]}


def iso(time):
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Missing(Exception):
    pass


class StandIn:
    """`interfere(method, path)` may give a status to answer with instead. `calls` lists them all.

    An analysis that is asked for takes `polls` polls, and then has the status `outcome`.
    """

    def __init__(self):
        self.now = datetime(2024, 1, 1, tzinfo=UTC)
        self.experiments, self.calls = {}, []
        self.interfere, self.polls, self.outcome, self.page = lambda *_: None, 1, "success", 100
        self._data, self._newest, self._asked = {}, {}, {}
        self._numbers, self._lock = count(1), threading.Lock()

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.stand_in, self._server.handle_error = self, lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _tick(self):
        self.now += timedelta(seconds=1)
        return iso(self.now)

    def launch(self, name, goals=("met_buy",), variations=2, settings=None, **members):
        id = f"exp_{next(self._numbers)}"
        self.experiments[id] = {
            "id": id,
            "name": name,
            "type": "standard",
            "status": "running",
            "project": "",
            "archived": False,
            "tags": [],
            "description": "",
            "phases": [],
            "variations": [
                {"variationId": f"var_{n}", "key": str(n), "name": f"Arm {n}"}
                for n in range(variations)
            ],
            "settings": {"goals": [{"metricId": goal} for goal in goals], **(settings or {})},
        }
        self.new_phase(id, seed=f"seed-of-{id}")
        self.experiments[id] |= members
        return id

    def new_phase(self, id, seed=None):
        experiment, now = self.experiments[id], self._tick()
        phases = experiment["phases"]
        if phases and not phases[-1]["dateEnded"]:
            phases[-1]["dateEnded"] = now
        seed = seed or phases[-1]["seed"]
        phases.append({"name": str(next(self._numbers)), "dateStarted": now, "dateEnded": ""})
        phases[-1]["seed"] = seed
        experiment["status"] = "running"

    def collect(self, id, metrics, engine="bayesian"):
        """Set what an analysis of the last phase would now find."""
        variations = [variation["variationId"] for variation in self.experiments[id]["variations"]]
        self._data[self._phase(id)] = figures.overall(variations, metrics, engine)

    def refresh(self, id, snapshot=None):
        found = self._data.get(self._phase(id))
        self._newest[self._phase(id)] = {
            "id": snapshot or f"snp_{next(self._numbers)}",
            "dateUpdated": self._tick(),
            "results": [found] if found else [],
        }
        self.experiments[id]["dateUpdated"] = self._tick()  # It records its latest analysis.

    def archive(self, id):
        self.experiments[id] |= {"archived": True, "dateUpdated": self._tick()}

    def stop(self, id, metrics=None, engine="bayesian"):
        """As in GrowthBook, this does not refresh the results."""
        if metrics:
            self.collect(id, metrics, engine)
        self.experiments[id]["status"] = "stopped"
        self.experiments[id]["phases"][-1]["dateEnded"] = self._tick()

    def reopen(self, id):
        self.experiments[id]["status"] = "running"
        self.experiments[id]["phases"][-1]["dateEnded"] = ""

    def _phase(self, id, number=-1):
        return id, self.experiments[id]["phases"][number]["name"]

    def answer(self, method, target, key, body):
        address = urlsplit(target)
        if key != f"Bearer {KEY}":
            return 401, {"message": "Invalid API key"}
        if status := self.interfere(method, address.path):
            return status, {"message": "Not now"}
        with self._lock:
            self.calls.append((method, address.path))
            try:
                parts, query = address.path.split("/")[1:], dict(parse_qsl(address.query))
                return 200, json.loads(json.dumps(self._route(method, parts, query, body)))
            except LookupError:
                return 400, {"message": "Could not find it"}
            except Missing:
                return 404, {"message": "Unknown API endpoint"}

    def _route(self, method, parts, query, body):
        match method, *parts:
            case "GET", "api", "v1", "experiments":
                return self._listed(int(query.get("limit", 10)), int(query.get("offset", 0)))
            case "GET", "api", "v1", "experiments", id:
                return {"experiment": self.experiments[id]}
            case "POST", "api", "v1", "experiments", id:
                assert body.keys() <= {"tags", "description"}
                assert len(body.get("description", "")) <= 10_000
                self.experiments[id] |= body
                return {"experiment": self.experiments[id]}
            case "GET", "api", "v1", "experiments", id, "results":
                experiment, number = self.experiments[id], int(query.get("phase", -1))
                phase, newest = experiment["phases"][number], self._newest[self._phase(id, number)]
                dates = {"dateStart": phase["dateStarted"], "dateEnd": phase["dateEnded"]}
                return {"experiment": experiment, "result": newest | dates}
            case "POST", "api", "v1", "experiments", id, "snapshot":
                snapshot = f"snp_{next(self._numbers)}"
                self._asked[snapshot] = [self.experiments[id]["id"], self.polls]
                return {"snapshot": {"id": snapshot, "experiment": id, "status": "running"}}
            case "GET", "api", "v1", "snapshots", snapshot:
                asked = self._asked[snapshot]
                asked[1] -= 1
                if asked[1] == 0 and self.outcome == "success":
                    self.refresh(asked[0], snapshot)
                status = "running" if asked[1] > 0 else self.outcome
                return {"snapshot": {"id": snapshot, "experiment": asked[0], "status": status}}
            case "GET", "api", "v1", "metrics", id if id.startswith("met_"):
                return {"metric": METRICS[id]}
            case "GET", "api", "v1", "fact-metrics", id if id.startswith("fact__"):
                return {"factMetric": METRICS[id]}
            case "GET", "api", "v1", "metric-groups", id:
                return {"metricGroup": {"metrics": GROUPS[id]}}
        raise Missing

    def _listed(self, limit, offset):
        assert limit <= 100
        everything, end = list(self.experiments.values()), offset + min(limit, self.page)
        more = end < len(everything)
        paging = {"total": len(everything), "hasMore": more, "nextOffset": end if more else None}
        return {"experiments": everything[offset:end], **paging}


class _Handler(BaseHTTPRequestHandler):
    def serve(self):
        body = json.loads(self.rfile.read(int(self.headers.get("content-length", 0))) or "null")
        key = self.headers.get("authorization")
        status, answer = self.server.stand_in.answer(self.command, self.path, key, body)
        self.send_response(status)
        if status == 429:
            self.send_header("RateLimit-Reset", "1")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    do_GET = do_POST = serve

    def log_message(self, *_):
        pass
