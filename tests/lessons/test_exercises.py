import pytest
from exercise_tools import marks

from scakit.bundled import notebooks_folder

# For each exercise, a mistake that a learner might make.
MISTAKES = {
    "01_allocation": [
        "def route_length(start, stops): return sum(map(math.dist, stops, stops[1:]))",
        "def parallel_auction(s): return [np.linalg.norm(s.robots - t, axis=1).argmax() for t in s.tasks]",
        "move = (0, 1)",
    ],
    "02_annealing": [
        "def chance(change, temperature): return min(1, math.exp(-change / temperature))",
        "temperature = 800 * math.log(2)",
        "def count_steps(t0, t_cut, beta): return math.ceil(math.log(t0 / t_cut, beta))",
    ],
    "03_cuts": [
        "q = 0.2 / (0.5 * 0.6)",
        """
def two_cuts(edges, owners, component, receiver):
    boundary = [(a, b) for a, b in edges if (a in component) != (b in component)]
    leaves = [(a, b) for a, b in boundary if owners[a] == owners[b]]
    return leaves, [edge for edge in boundary if edge not in leaves]
""",
        "largest_loss = 0",
    ],
    "04_balance": [
        "def component_of(task, on_edges): return {task}.union(*(e for e in on_edges if task in e))",
        "def cut_ratio(owners, component): return 1",
        """
def my_step(owners, rng):  # all but the ratio
    glued = nx.empty_graph(4)
    for a, b, p in graph.edges(data="p"):
        if owners[a] == owners[b] and rng.random() < p:
            glued.add_edge(a, b)
    components = list(nx.connected_components(glued))
    chosen = components[rng.integers(len(components))]
    proposed = tuple(1 - robot if task in chosen else robot for task, robot in enumerate(owners))
    return proposed if rng.random() < np.exp((cost[owners] - cost[proposed]) / temperature) else owners
""",
        """
def my_move(plan, rng):  # the ratio upside down
    owners, glued = plan.owners, nx.empty_graph(4)
    for a, b, p in graph.edges(data="p"):
        if owners[a] == owners[b] and rng.random() < p:
            glued.add_edge(a, b)
    components = list(nx.connected_components(glued))
    chosen = components[rng.integers(len(components))]
    proposed = [1 - robot if task in chosen else robot for task, robot in enumerate(owners)]
    return sk.evaluate(tiny, proposed), -np.log(cut_ratio(owners, chosen))
""",
    ],
    "05_magnets": [
        "def best_p(temperature, coupling): return 1 - math.exp(-coupling / temperature)",
        "def flip_chance(a, b, p, t): return min(1, ((1 - p) * math.exp(2 / t)) ** (a - b))",
        "sweeps_needed = 100 * 250 * 128 / 32",
    ],
    "06_fleets": [
        "def mission_time(lengths, speeds): return max(lengths) / max(speeds)",
        "inside = (0.3 / 0.6) ** 2",
        "def my_bid(robot, route): return travel_time(robot, route) + (120 if robot < 2 else 10)",
    ],
    "07_routes": [
        "def length_change(x, a, z, y, b, c): return math.dist(b, a) + math.dist(z, c) - math.dist(b, c)",
        "q = (1 - 0.8) / (1 - 0.6) * 0.12 / 0.0003",
        "def soft_maximum(times, speeds, k): return sum(c**k for c in times) ** (1 / k)",
    ],
    "08_race": [
        "def mci(savings): return sum(savings) / len(savings)",
        "winner = 'cannot tell'",
        "maps_needed = 20 * 1.5 / 0.25",
    ],
    "13_samples": [
        "def exchange_chance(t1, t2, c1, c2): return math.exp(min((1 / t1 - 1 / t2) * (c2 - c1), 0))",
        "def together(plans, a, b): return np.mean([plan.owners[a] == plans[0].owners[b] for plan in plans])",
        "def round_trips(rungs, top): return rungs.count(top)",
        "seconds_needed = 2 * (0.5 / 0.05) / 5",
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("lesson", MISTAKES)
def test_a_blank_is_open_a_mistake_fails_and_the_solution_passes(lesson):
    found = marks(notebooks_folder() / f"{lesson}.ipynb", MISTAKES[lesson])
    assert len(found) == len(MISTAKES[lesson])
    for blank, mistake, solution in found:
        assert (blank.status, mistake.status, solution.status) == ("open", "wrong", "right"), solution
        assert "NameError" not in mistake.remark
