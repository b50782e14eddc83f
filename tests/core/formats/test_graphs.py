"""Graphs for max-cut, as people save them."""

import json

import pytest

from mosa_core.errors import InputError
from mosa_core.formats import read_problem
from mosa_core.problems.maxcut import MaxCut

EDGES = [(1, 2, 3), (2, 10, -1.5), (10, 1, 4), (3, 2, 7)]
SQUARE = MaxCut([[0, 1], [1, 3], [3, 0], [2, 1]], [3, -1.5, 4, 7])


def rows(pattern, edges=EDGES):
    return "".join(pattern.format(*edge) + "\n" for edge in edges)


def node_link(key="links", **more):
    links = [{"source": a, "target": b, "weight": w, "cost": 2 * w} for a, b, w in EDGES]
    return json.dumps({"nodes": [{"id": n} for n in (10, 2, 1, 3)], key: links} | more)


SAME = {
    "plain": rows("{} {} {}"),
    "named nodes": rows("n{} n{} {}"),
    "commented": "# a graph\n" + rows("{}\t{}\t{}"),
    "header": "source,target,weight\n" + rows("{},{},{}"),
    "pandas": ",weight,source,target\n" + rows("7,{2},{0}.0,{1}.0"),
    "gephi": "Source,Target,Type,Id,Weight\n" + rows("{0},{1},Undirected,{0},{2}"),
    "excel": "My graph\n\nfrom;to;length\n" + rows("{};{};{}").replace(".", ","),
    "networkx": rows("{} {} {{'weight': {}}}"),
    "both ways": rows("{} {} {}") + rows("{1} {0} {2}"),
    "gset": "4 4 \n" + rows("{} {} {}").replace("10", "4"),
    "gset from 0": "4 4\n0 1 3\n1 3 -1.5\n3 0 4\n2 1 7\n",
    "links": node_link(),
    "edges": node_link("edges"),
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_is_the_same_instance(saved, name):
    assert read_problem("maxcut", saved(SAME[name])).problem.fingerprint == SQUARE.fingerprint


def test_objectives_come_from_files_columns_or_attributes(saved):
    both = [(*edge, 2 * edge[2]) for edge in EDGES]
    files = [saved(SAME["plain"], "a"), saved(rows("{1} {0} {3}", both[::-1]), "b")]
    table = read_problem("maxcut", saved("u,v,weight,cost\n" + rows("{},{},{},{}", both)))
    found = [
        read_problem("maxcut", files),
        read_problem("maxcut", saved(rows("{} {} {} {}", both))),
        table,
        read_problem("maxcut", saved(node_link()), weight=["weight", "cost"]),
    ]
    assert [each.problem.evaluate([1, 0, 0, 0]).tolist() for each in found] == [[7, 14]] * 4
    assert table.problem.objective_names == ("weight", "cost")
    assert list(table.problem.columns([[1, 0, 0, 0]])) == [f"node {n}" for n in (1, 2, 3, 10)]


@pytest.mark.parametrize("top", ["", "source target\n", "3 2\n"])
def test_edges_without_weights_count_one_and_it_is_said(saved, top):
    loaded = read_problem("maxcut", saved(top + "1 2\n2 3\n"))
    assert loaded.problem.evaluate([0, 1, 0]) == 2 and "each counts 1" in loaded.notes[-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("4 3\n1 2 1\n2 3 1\n", "line 3: cut short: line 1 declares 3 edges, but 2 follow"),
        ("3 2\n1 2 1\n2 4 1\n", "line 3: a node must be from 1 to 3, not '4'"),
        ("9999999 1\n1 2 1\n", "number of nodes must be from 2 to 1,000,000"),
        ("1 2 1\n2 3 1\n2 1 5\n", "line 3: the edge between '2' and '1' is listed twice"),
        ("1 2 1\n2 3 1\n3 4\n", "line 3: an edge should have 3 cells"),
        ("u,v,weight\n1,2,1\n2,3,\n3,4,1\n", "line 3: a number is missing"),
        ("u,v,weight\n1,2,\n2,3,5\n3,4,1\n", "line 2: a number is missing"),
        ("u,v,weight\n1,2,\n2,3,\n", "line 2: a number is missing"),
        (node_link()[:-9], "JSON is damaged or cut short"),
        (node_link(nodes=[{"id": 1}]), "'10', which is not among the nodes"),
        (node_link().replace("-1.5", "null"), "edge from 2 to 10 must be a finite number"),
        (node_link().replace("weight", "length"), "name one of 'cost', 'length' in problem.weight"),
    ],
)
def test_a_fault_is_named(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_problem("maxcut", saved(content))


def test_the_public_graphs(public_data):
    gset = read_problem("maxcut", public_data / "maxcut/G22.txt").problem
    assert (gset.size, gset.weights.sum()) == (2000, 19_990)
    files = sorted(public_data.glob("maxcut/42q_3o/problem_graph_*.json"))
    problem = read_problem("maxcut", files).problem
    assert (problem.size, problem.weights.shape) == (42, (3, 46))
