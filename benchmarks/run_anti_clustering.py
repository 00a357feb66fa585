"""Runs in the peer's own environment: a cohort comes in as JSON, and an allocation goes out for each heuristic."""

import json
import sys

import anti_clustering
import pandas as pd

request = json.load(sys.stdin)
numbers, categories = request["numbers"], request["categories"]
frame = pd.DataFrame(numbers | {name: [str(code) for code in codes] for name, codes in categories.items()})
# Quickest first, so that a time limit costs it as little as possible.
for heuristic in (
    anti_clustering.SimulatedAnnealingHeuristicAntiClustering(restarts=1),
    anti_clustering.TabuSearchHeuristicAntiClustering(restarts=1),
    anti_clustering.ExchangeHeuristicAntiClustering(restarts=1),
    anti_clustering.SimulatedAnnealingHeuristicAntiClustering(),
    anti_clustering.ExchangeHeuristicAntiClustering(),
):
    labelled = heuristic.run(frame, list(numbers) or None, list(categories) or None, request["arms"], "__arm__")
    print(json.dumps(labelled["__arm__"].tolist()), flush=True)
