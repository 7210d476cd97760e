"""Reading routes and editing copies of them. A route is a ring: its robot's start stands at both ends."""

from scakit.plain.problem import Problem, Routes

FORWARD, BACKWARD = 1, -1


def robot_of(problem: Problem, routes: Routes, point: int) -> int:
    if point in problem.starts:
        return problem.starts.index(point)
    return next(robot for robot, route in enumerate(routes) if point in route)


def ahead(problem: Problem, routes: Routes, point: int, direction: int) -> list[int]:
    """The tasks that come after this point, if its route is read in this direction."""
    route = routes[robot_of(problem, routes, point)][::direction]
    return route if point in problem.starts else route[route.index(point) + 1 :]


def neighbour(problem: Problem, routes: Routes, point: int, direction: int) -> int:
    tasks = ahead(problem, routes, point, direction)
    return tasks[0] if tasks else problem.starts[robot_of(problem, routes, point)]


def without(routes: Routes, tasks: list[int]) -> Routes:
    return [[task for task in route if task not in tasks] for route in routes]


def inserted(problem: Problem, routes: Routes, point: int, direction: int, tasks: list[int]) -> Routes:
    """The plan with these tasks straight after the point, read in this direction."""
    robot, routes = robot_of(problem, routes, point), list(routes)
    route = routes[robot][::direction]
    place = 0 if point in problem.starts else route.index(point) + 1
    routes[robot] = (route[:place] + tasks + route[place:])[::direction]
    return routes


def reversal(problem: Problem, routes: Routes, a: int, direction: int, b: int) -> Routes:
    """x [a .. c] b becomes x [c .. a] b. Or, if b comes first, [b .. x] a becomes [x .. b] a."""
    robot, routes = robot_of(problem, routes, a), list(routes)
    route = routes[robot][::direction]
    place_of_b = len(route) if b in problem.starts else route.index(b)
    first, end = sorted([route.index(a), place_of_b])
    routes[robot] = (route[:first] + route[first:end][::-1] + route[end:])[::direction]
    return routes
