"""The paper's Example 1: the most informative node need not be the most central one."""

import matplotlib.pyplot as plt
from choices import MODELS, SEEDS, save, watts_strogatz

import sparsenet as sn


def differ(scores: sn.Centrality) -> bool:
    return scores.bonacich[0] < max(scores.bonacich) * (1 - 1e-9)


for name in MODELS:
    count = sum(differ(sn.centrality(watts_strogatz(seed, name))) for seed in SEEDS)
    print(f"{name}: the two top nodes differ for {count} of {len(SEEDS)} seeds")

seed = next(seed for seed in SEEDS if differ(sn.centrality(watts_strogatz(seed))))
model = watts_strogatz(seed)
scores = sn.centrality(model)
print(f"Seed {seed}, the first for which they differ:\n{scores}")
_, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, title, values in zip(
    axes, ("Variance reduction", "Bonacich centrality"), (scores.variance_reduction, scores.bonacich)
):
    scaled = {label: value / max(values) for label, value in zip(scores.labels, values)}
    sn.plot_network(model, [max(scaled, key=scaled.__getitem__)], scores=scaled, score_name=title, ax=ax)
save("example-1")
