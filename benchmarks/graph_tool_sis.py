"""The discrete benchmark in graph-tool, for Debian's own Python: prints [seconds, answers]."""

import json
import sys
import time

import graph_tool
import numpy as np
from graph_tool.dynamics import SISState

seed = int(sys.argv[2])
graph_tool.seed_rng(seed)
rng = np.random.default_rng(seed)
graph = graph_tool.Graph(directed=False)
graph.add_edge_list(np.loadtxt(sys.argv[1], dtype=int))

start, shares = time.perf_counter(), []
for _ in range(128):
    infected = graph.new_vertex_property("int32_t", vals=rng.permutation(3400) < 340)
    state = SISState(graph, beta=0.04, gamma=0.03, s=infected)
    state.iterate_sync(niter=200)
    shares.append(float(state.get_state().a.mean()))
print(json.dumps([time.perf_counter() - start, shares]))
