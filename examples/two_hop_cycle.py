"""The 7-cycle and its two-hop network, on which intercentrality is defined."""

import matplotlib.pyplot as plt
import networkx as nx
from choices import save

cycle = nx.cycle_graph(7)
links = nx.to_scipy_sparse_array(cycle)
two_hop = nx.from_scipy_sparse_array(links @ links)
two_hop.remove_edges_from(nx.selfloop_edges(two_hop))
print("Two-hop links:", sorted(two_hop.edges))

_, ax = plt.subplots(figsize=(4, 4), layout="constrained")
points = nx.circular_layout(cycle)
nx.draw_networkx(cycle, points, ax=ax, node_color="#DDDDDD", edge_color="#0072B2", width=2)
nx.draw_networkx_edges(two_hop, points, ax=ax, edge_color="#D55E00", style="dashed", width=2)
ax.set_title("Links (solid) and two-hop links (dashed)", fontsize=10)
ax.set_axis_off()
save("two-hop-cycle")
