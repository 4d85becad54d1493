"""A stand-in for GrowthBook's API. Its time passes only when a test says so."""

import json
import threading
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qsl, urlsplit

import httpx

from tests.growthbook import figures, records
from tests.growthbook.records import fact_metric, legacy_metric

KEY = "secret_stand_in"
_REFUSALS = {
    403: "You do not have permission to perform this action",
    429: "Too many requests, limit to 60 per minute",
}
_CACHE = timedelta(hours=1)


def iso(time):
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _usual_metrics():
    return [
        legacy_metric("met_buy", "Purchases", "binomial"),
        legacy_metric("met_quit", "Cancellations", "binomial", inverse=True),
        fact_metric("fact__spend", "Revenue", "mean"),
        fact_metric("fact__basket", "Basket value", "ratio"),
        fact_metric("fact__wait", "Median wait", "quantile", inverse=True),
        records.metric_group("mg_core", "Core", ["met_buy", "fact__spend"]),
    ]


class Refusal(Exception):
    """GrowthBook answers 400 for whatever it cannot find or do."""


@dataclass
class Snapshot:
    """An analysis. As in GrowthBook, its figures are stored by position, with no variation ids."""

    id: str
    experiment: str
    phase: str
    made: str
    engine: str
    queries: list
    metrics: dict
    users: list
    srm: float
    outcome: str
    polls: int


class StandIn:
    """`interfere(method, path)` may give a status to answer with instead. `calls` lists them all.

    An analysis that is asked for takes `polls` polls, and then has the status `outcome`. The
    queries of the metrics in `failing` fail.
    """

    def __init__(self):
        self.now = datetime(2024, 1, 1, tzinfo=UTC)
        self.experiments, self.calls, self.failing = {}, [], set()
        self.metrics = {metric["id"]: metric for metric in _usual_metrics()}
        self.settings = {"srmThreshold": 0.001, "metricDefaults": {}}
        self.interfere, self.polls, self.outcome, self.page = lambda *_: None, 1, "success", 100
        self._warehouse, self._snapshots, self._queries, self._cache = {}, {}, {}, {}
        self._numbers, self._lock = count(1), threading.Lock()

    def __enter__(self):
        """Serve on loopback, at `url`."""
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

    def add(self, metric):
        self.metrics[metric["id"]] = metric
        return metric["id"]

    def launch(self, name, goals=("met_buy",), variations=2, settings=None, split=None, **members):
        id = members.pop("id", None) or f"exp_{next(self._numbers)}"
        if isinstance(variations, int):
            variations = [
                records.variation(f"var_{n}", str(n), f"Arm {n}") for n in range(variations)
            ]
        self.experiments[id] = records.experiment(id, name, iso(self.now), variations, goals)
        self.experiments[id]["settings"] |= settings or {}
        self.new_phase(id, f"seed-{name}", split)
        is_bandit = members.get("type") == "multi-armed-bandit"
        self.experiments[id] |= (records.BANDIT if is_bandit else {}) | members
        return id

    def new_phase(self, id, seed=None, split=None):
        experiment, now = self.experiments[id], self._tick()
        phases, ids = experiment["phases"], [v["variationId"] for v in experiment["variations"]]
        if phases and not phases[-1]["dateEnded"]:
            phases[-1]["dateEnded"] = now
        weights = dict(zip(ids, split or [1 / len(ids)] * len(ids), strict=True))
        name = f"Phase {next(self._numbers)}"
        phases.append(records.phase(name, now, seed or phases[-1]["seed"], weights))
        experiment["status"] = "running"

    def collect(self, id, metrics, engine="bayesian", phase=-1):
        """Set what the warehouse has for a phase: each metric's arms, in today's order."""
        experiment = self.experiments[id]
        keys = [variation["key"] for variation in experiment["variations"]]
        by_key = {metric: dict(zip(keys, arms, strict=True)) for metric, arms in metrics.items()}
        self._warehouse[id, experiment["phases"][phase]["name"]] = by_key, engine

    def refresh(self, id, phase=-1):
        """Analyse it, as a person or the schedule does."""
        self._finish(self._analyse(id, phase, polls=0, outcome="success"))

    def archive(self, id):
        self.experiments[id] |= {"archived": True, "dateUpdated": self._tick()}

    def stop(self, id, metrics=None, engine="bayesian", at=None):
        """As in GrowthBook, this does not refresh the results, and its date may be any."""
        if metrics:
            self.collect(id, metrics, engine)
        self.experiments[id] |= {"status": "stopped", "dateUpdated": self._tick()}
        self.experiments[id]["phases"][-1]["dateEnded"] = iso(at or self.now)

    def reorder(self, id, variations):
        """The traffic split follows the variations, by position."""
        self.experiments[id]["variations"] = variations
        for phase in self.experiments[id]["phases"]:
            for share, variation in zip(phase["trafficSplit"], variations, strict=True):
                share["variationId"] = variation["variationId"]

    def reopen(self, id):
        self.experiments[id]["status"] = "running"
        self.experiments[id]["phases"][-1]["dateEnded"] = ""

    def _listed_metrics(self, experiment):
        settings = experiment["settings"]
        listed = (*settings["goals"], *settings["secondaryMetrics"], *settings["guardrails"])
        ids = [use["metricId"] for use in listed]
        ids += [settings["activationMetric"]["metricId"]] if "activationMetric" in settings else []
        members = (self.metrics.get(id, {}).get("metrics", [id]) for id in ids)
        return list(dict.fromkeys(id for ids in members for id in ids))

    def _analyse(self, id, number, polls, outcome):
        experiment, made = self.experiments[id], self._tick()
        phase, keys = experiment["phases"][number], [v["key"] for v in experiment["variations"]]
        data, engine = self._warehouse.get((id, phase["name"]), ({}, "bayesian"))
        queries, found, users, srm = [], {}, [], 1
        for metric in self._listed_metrics(experiment):
            query, by_key = self._query(id, phase, metric, data.get(metric), outcome)
            queries.append(query)
            if by_key and metric not in self.failing:
                arms = [by_key[key] for key in keys]
                found[metric] = self._figures(metric, arms, engine)
                users = [arm.users for arm in arms]
                srm = figures.sample_ratio_check(arms, [s["weight"] for s in phase["trafficSplit"]])
        name = "bayesian" if "bayesian" in engine else "frequentist"
        snapshot = Snapshot(
            id=f"snp_{next(self._numbers)}",
            experiment=id,
            phase=phase["name"],
            made=made,
            engine=name,
            queries=queries,
            metrics=found,
            users=users,
            srm=srm,
            outcome=outcome,
            polls=polls,
        )
        self._snapshots[snapshot.id] = snapshot
        return snapshot

    def _query(self, id, phase, metric, by_key, outcome):
        """A query's id and its rows, which come from the cache if it lately succeeded."""
        start, end = (
            (date or iso(self.now))[:19].replace("T", " ")
            for date in (phase["dateStarted"], phase["dateEnded"])
        )
        covariate = ", covariate_sum" * bool(by_key and figures.uses_cuped([*by_key.values()]))
        sql = (
            f"SELECT '{metric}'{covariate} FROM exposures e WHERE e.experiment_id = '{id}'\n"
            f"  AND e.timestamp >= '{start}'\n  AND e.timestamp <= '{end}'"
        )
        started, rows = self._cache.get(sql, (None, None))
        if not started or self.now - started > _CACHE:
            started, rows = self.now, by_key
            if outcome == "success" and metric not in self.failing:
                self._cache[sql] = started, rows
        query = {"id": f"qry_{next(self._numbers)}", "query": sql, "startedAt": iso(started)}
        self._queries[query["id"]] = query
        return query["id"], rows

    def _figures(self, id, arms, engine):
        metric = self.metrics.get(id, {})
        own, usual = metric.get("priorSettings", {}), self.settings["metricDefaults"]
        prior = own if own.get("override") else usual.get("priorSettings", {})
        if engine == "bayesian" and prior.get("proper"):
            engine = figures.Engine(engine, prior["mean"], prior["stddev"])
        inverse = metric.get("inverse") or metric.get("behavior", {}).get("goal") == "decrease"
        return figures.analyses(arms, engine, bool(inverse))

    def _finish(self, snapshot):
        self.experiments[snapshot.experiment]["dateUpdated"] = self._tick()  # It notes the latest.

    def _results(self, id, number):
        experiment = self._experiment(id)
        number %= len(experiment["phases"])
        phase = experiment["phases"][number]
        done = [
            snapshot
            for snapshot in self._snapshots.values()
            if (snapshot.experiment, snapshot.phase) == (id, phase["name"])
            and snapshot.polls <= 0
            and snapshot.outcome == "success"
        ]
        if not done:
            raise Refusal("No results found for that experiment")
        newest, settings = done[-1], experiment["settings"]
        settings = {name: settings[name] for name in records.ANALYSED if name in settings}
        result = {
            "id": newest.id,
            "dateUpdated": newest.made,
            "experimentId": id,
            "phase": str(number),
            "dimension": {"type": "none"},
            "dateStart": phase["dateStarted"],  # Today's dates, whatever the analysis covers.
            "dateEnd": phase["dateEnded"] or newest.made,
            "settings": settings | {"statsEngine": newest.engine},
            "queryIds": newest.queries,
            "results": [self._overall(newest, experiment["variations"])],
        }
        shown = {name: value for name, value in experiment.items() if name != "ownerEmail"}
        return {"experiment": shown, "result": result}

    def _overall(self, snapshot, variations):
        metrics = [
            {
                "metricId": id,
                **({"metricName": self.metrics[id]["name"]} if id in self.metrics else {}),
                "variations": [
                    {
                        "variationId": variation["variationId"],
                        "variationName": variation["name"],
                        "users": users,
                        "analyses": [item],
                    }
                    for variation, users, item in zip(
                        variations, snapshot.users, items, strict=False
                    )
                ],
            }
            for id, items in snapshot.metrics.items()
        ]
        totals = {"totalUsers": sum(snapshot.users), "checks": {"srm": snapshot.srm}}
        return {"dimension": "" if metrics else "All", **totals, "metrics": metrics}

    def _experiment(self, id):
        if id not in self.experiments:
            raise Refusal("Could not find experiment with that id")
        return self.experiments[id]

    def respond(self, request):
        """Answer an httpx request, as a transport does."""
        key, body = request.headers.get("authorization"), json.loads(request.content or "null")
        status, text = self._answer(request.method, request.url.raw_path.decode(), key, body)
        headers = {"Date": format_datetime(self.now, usegmt=True)}
        if status == 429:
            headers["RateLimit-Reset"] = "1"
        return httpx.Response(status, headers=headers, text=text)

    def answer(self, method, target, key, body):
        status, text = self._answer(method, target, key, body)
        return status, json.loads(text)

    def _answer(self, method, target, key, body):
        address = urlsplit(target)
        if key != f"Bearer {KEY}":
            return 401, _message("Invalid API key")
        if status := self.interfere(method, address.path):
            return status, _message(_REFUSALS.get(status, "Not now"))
        with self._lock:
            self.calls.append((method, address.path))
            parts, query = address.path.split("/")[1:], dict(parse_qsl(address.query))
            try:
                answer = self._route(method, parts, query, body)
            except Refusal as refusal:
                return 400, _message(str(refusal))
            if answer is None:
                return 404, _message("Unknown API endpoint")
            return 200, json.dumps(answer)

    def _route(self, method, parts, query, body):
        match method, *parts:
            case "GET", "api", "v1", "experiments":
                return self._listed(int(query.get("limit", 10)), int(query.get("offset", 0)))
            case "GET", "api", "v1", "experiments", id:
                return {"experiment": _with_status(self._experiment(id))}
            case "POST", "api", "v1", "experiments", id:
                assert body.keys() <= {"tags", "description"}
                assert len(body.get("description", "")) <= 10_000
                self._experiment(id).update(body, dateUpdated=self._tick())
                return {"experiment": self.experiments[id]}
            case "GET", "api", "v1", "experiments", id, "results":
                return self._results(id, int(query.get("phase", -1)))
            case "POST", "api", "v1", "experiments", id, "snapshot":
                if self._experiment(id)["status"] == "draft":
                    raise Refusal("Experiment is in draft state.")
                return _progress(self._analyse(id, body.get("phase", -1), self.polls, self.outcome))
            case "GET", "api", "v1", "snapshots", id:
                snapshot = self._snapshots[id]
                snapshot.polls -= 1
                if snapshot.polls == 0:
                    self._finish(snapshot)
                return _progress(snapshot)
            case "GET", "api", "v1", "queries", id:
                return {"query": self._queries[id]}
            case "GET", "api", "v1", "settings":
                return {"settings": self.settings}
            case "GET", "api", "v1", ("metrics" | "fact-metrics" | "metric-groups") as kind, id:
                prefix, member = _KINDS[kind]
                if not id.startswith(prefix) or id not in self.metrics:
                    raise Refusal(f"Could not find {member} with that id")
                return {member: self.metrics[id]}
        return None

    def _listed(self, limit, offset):
        assert limit <= 100
        everything, end = list(self.experiments.values()), offset + min(limit, self.page)
        page, more = everything[offset:end], end < len(everything)
        paging = {"limit": limit, "offset": offset, "count": len(page), "total": len(everything)}
        return {"experiments": page, **paging, "hasMore": more, "nextOffset": end if more else None}


_KINDS = {
    "metrics": ("met_", "metric"),
    "fact-metrics": ("fact__", "factMetric"),
    "metric-groups": ("mg_", "metricGroup"),
}


def _message(text):
    return json.dumps({"message": text})


def _progress(snapshot):
    status = "running" if snapshot.polls > 0 else snapshot.outcome
    return {"snapshot": {"id": snapshot.id, "experiment": snapshot.experiment, "status": status}}


def _with_status(experiment):
    status = {"status": "Archived" if experiment["archived"] else experiment["status"].title()}
    if status["status"] == "Stopped":
        decision = experiment.get("resultSummary", {}).get("status", "awaiting decision")
        status["detailedStatus"] = decision.capitalize()
    return experiment | {"enhancedStatus": status}


class _Handler(BaseHTTPRequestHandler):
    def serve(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        request = httpx.Request(self.command, self.path, headers=self.headers.items(), content=body)
        response = self.server.stand_in.respond(request)
        self.send_response_only(response.status_code)
        for name, value in response.headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(response.content)

    do_GET = do_POST = serve
