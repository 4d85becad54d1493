"""The members of GrowthBook's objects, with the values that a new one has."""

OWNER = {"owner": "u_1", "ownerEmail": "team@example.com"}
_THRESHOLDS = {
    "minPercentChange": 0.005,
    "maxPercentChange": 0.5,
    "minSampleSize": 150,
    "targetMDE": 0.1,
    "riskThresholdDanger": 0.0125,
    "riskThresholdSuccess": 0.0025,
    "cappingSettings": {"type": "none", "value": 0},
}
BANDIT = {
    "banditScheduleValue": 1,
    "banditScheduleUnit": "days",
    "banditBurnInValue": 1,
    "banditBurnInUnit": "days",
}
# The settings that an analysis repeats.
ANALYSED = (
    *("datasourceId", "assignmentQueryId", "experimentId", "segmentId", "queryFilter"),
    *("inProgressConversions", "attributionModel", "statsEngine", "activationMetric"),
    *("goals", "secondaryMetrics", "guardrails"),
)


def _common(id, name):
    made = "2023-01-01T00:00:00.000Z"
    blank = {"description": "", "tags": [], "projects": []}
    return {"id": id, "name": name, "dateCreated": made, "dateUpdated": made, **blank}


def _window(length, unit):
    units = {"windowUnit": unit if length else "hours", "delayUnit": "hours", "delayValue": 0}
    return {"type": "conversion" if length else "none", "windowValue": length or 72, **units}


def fact_metric(id, name, kind, inverse=False, window=None, prior=None):
    """`window` is a conversion window in days, and `prior` a mean and a deviation."""
    column = {"factTableId": "ftb_1", "column": "amount"}
    column |= {"rowFilters": [], "filters": [], "inlineFilters": {}}
    mean, stddev = prior or (0, 0.3)
    own = bool(prior)
    return {
        **_common(id, name),
        **OWNER,
        **_THRESHOLDS,
        "datasource": "ds_1",
        "managedBy": "",
        "metricType": kind,
        "inverse": inverse,
        "numerator": column,
        **({"denominator": dict(column)} if kind == "ratio" else {}),
        "windowSettings": _window(window, "days"),
        "priorSettings": {"override": own, "proper": own, "mean": mean, "stddev": stddev},
        "regressionAdjustmentSettings": {"override": False},
        "metricAutoSlices": [],
    }


def legacy_metric(id, name, kind, inverse=False, window=None, over=None):
    """`window` is a conversion window in hours. `over` is its denominator's id."""
    goal = "decrease" if inverse else "increase"
    sql = {"identifierTypes": ["user_id"], "conversionSQL": "", "userAggregationSQL": "SUM(value)"}
    return {
        **_common(id, name),
        "owner": "",
        "datasourceId": "ds_1",
        "managedBy": "",
        "archived": False,
        "type": kind,
        "behavior": {"goal": goal, "windowSettings": _window(window, "hours"), **_THRESHOLDS},
        "sql": sql | {"denominatorMetricId": over or ""},
    }


def metric_group(id, name, metrics):
    places = {"datasource": "ds_1", "organization": "org_1"}
    return {**_common(id, name), **OWNER, **places, "archived": False, "metrics": metrics}


def uses(metrics):
    return [{"metricId": id, "overrides": {}} for id in metrics]


def variation(id, key, name):
    return {"variationId": id, "key": key, "name": name, "description": "", "screenshots": []}


def phase(name, began, seed, weights):
    """`weights` are by variation id."""
    return {
        "name": name,
        "dateStarted": began,
        "dateEnded": "",
        "reasonForStopping": "",
        "seed": seed,
        "coverage": 1,
        "trafficSplit": [{"variationId": id, "weight": weight} for id, weight in weights.items()],
        "targetingCondition": "{}",
        "prerequisites": [],
        "savedGroupTargeting": [],
    }


def experiment(id, name, made, variations, goals):
    return {
        "id": id,
        "name": name,
        "trackingKey": name,
        "type": "standard",
        "status": "running",
        "dateCreated": made,
        "dateUpdated": made,
        **OWNER,
        **dict.fromkeys(("project", "hypothesis", "description", "fallbackAttribute"), ""),
        **dict.fromkeys(("archived", "disableStickyBucketing"), False),
        **dict.fromkeys(("hasVisualChangesets", "hasURLRedirects"), False),
        "tags": [],
        "autoRefresh": True,
        "hashAttribute": "id",
        "hashVersion": 2,
        "shareLevel": "organization",
        "linkedFeatures": [],
        "customFields": {},
        "customMetricSlices": [],
        "precomputedUnitDimensionIds": [],
        "variations": variations,
        "phases": [],
        "settings": {
            "datasourceId": "ds_1",
            "assignmentQueryId": "user_id",
            "experimentId": name,
            "segmentId": "",
            "queryFilter": "",
            "inProgressConversions": "include",
            "attributionModel": "firstExposure",
            "statsEngine": "bayesian",
            "goals": uses(goals),
            "secondaryMetrics": [],
            "guardrails": [],
            "regressionAdjustmentEnabled": False,
            "sequentialTestingEnabled": False,
            "sequentialTestingTuningParameter": 5000,
            "postStratificationEnabled": None,
            "decisionFrameworkSettings": {"decisionFrameworkMetricOverrides": []},
            "metricOverrides": [],
        },
    }
