"""A file is read as the network that it is, or refused. It is never taken for another."""

import io
import json
import re
import zipfile
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import exactperc as ep

pytestmark = pytest.mark.filterwarnings("ignore::exactperc.ExactpercWarning")

CASES = Path(__file__).with_name("cases")
EXPECTED = json.loads((CASES / "expected.json").read_text("utf-8"))
#: These are named and not read, or have no right reading.
REFUSED = [
    "edge_index_2xE.txt",
    "entities.graphml",
    "excel_error_first_column.csv",
    "incidence.csv",
    "na_text_names.csv",
    "plain.dot",
    "pydot.dot",
    "trivial.tgf",
    "truncated_matrix.net",
    "two_word_names.edgelist",
    "weighted.lgl",
]
NAMES = [
    "Ada",
    "Ben",
    "Cleo",
    "Dev",
    "Eli",
    "Fay",
    "Gus",
    "Hal",
    "Ivy",
    "Jon",
    "Kim",
    "Lou",
    "Max",
    "Ned",
    "Ola",
    "Pia",
    "Quin",
    "Roy",
    "Sam",
    "Tia",
]


def read(text, **options):
    return ep.read_network(io.StringIO(text), **options)


def outline(network):
    return network.nodes, len(network.edges)


@pytest.mark.parametrize("nameless", [False, True])
@pytest.mark.parametrize("name", EXPECTED)
def test_files_that_people_have(name, nameless):
    source, expected = (
        io.BytesIO((CASES / name).read_bytes()) if nameless else CASES / name,
        EXPECTED[name],
    )
    if name in REFUSED:
        with pytest.raises(ep.InputError, match=expected["refusal"]):
            ep.read_network(source)
    else:
        assert outline(ep.read_network(source)) == (expected["nodes"], expected["edges"])


def frame(graph):
    return nx.to_pandas_edgelist(graph)


def numbered(graph):
    return nx.convert_node_labels_to_integers(graph)


def by_igraph(method, **options):
    def write(graph, path):
        copy = igraph.Graph(len(graph), list(numbered(graph).edges))
        copy.vs["name"] = [str(node).replace(" ", "") for node in graph]
        getattr(copy, method)(str(path), **options)

    return write


def by_pandas(**options):
    return lambda graph, path: frame(graph).to_csv(path, **options)


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def as_text(graph):
    return nx.relabel_nodes(graph, str)


#: These list every node, and the others hold edges only.
WITH_NODES = {
    "adjlist": nx.write_adjlist,
    "adjlist, commas": lambda graph, path: nx.write_adjlist(graph, path, delimiter=","),
    "adjlist, bare": lambda graph, path: path.write_text("\n".join(nx.generate_adjlist(graph))),
    "multiline": nx.write_multiline_adjlist,
    "gml": lambda graph, path: nx.write_gml(as_text(graph), path),
    "graphml": lambda graph, path: nx.write_graphml(as_text(graph), path),
    "gexf": lambda graph, path: nx.write_gexf(as_text(graph), path),
    "pajek": lambda graph, path: nx.write_pajek(as_text(graph), path),
    "graph6": lambda graph, path: nx.write_graph6(numbered(graph), path),
    "graph6, bare": lambda graph, path: nx.write_graph6(numbered(graph), path, header=False),
    "sparse6": lambda graph, path: nx.write_sparse6(numbered(graph), path, header=False),
    "node-link": as_json(nx.node_link_data),
    "adjacency JSON": as_json(nx.adjacency_data),
    "Cytoscape JSON": as_json(lambda graph: nx.cytoscape_data(as_text(graph))),
    "Matrix Market": lambda graph, path: scipy.io.mmwrite(
        path.open("wb", 0), nx.to_scipy_sparse_array(graph)
    ),
    "matrix": lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)),
    "labelled matrix": lambda graph, path: nx.to_pandas_adjacency(as_text(graph)).to_csv(path),
    "matrix with blanks": lambda graph, path: (
        nx.to_pandas_adjacency(as_text(graph)).replace(0, np.nan).to_csv(path)
    ),
    **{
        f"igraph {kind}": by_igraph(f"write_{kind}")
        for kind in ("adjacency", "dot", "gml", "graphml", "graphmlz", "leda", "pajek", "lgl")
    },
    "igraph dimacs": by_igraph("write_dimacs", source=0, target=1),
}
EDGES_ONLY = {
    "edgelist": nx.write_edgelist,
    "edgelist, bare": lambda graph, path: nx.write_edgelist(graph, path, data=False),
    "edgelist, commas": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
    "weighted": nx.write_weighted_edgelist,
    "igraph edgelist": by_igraph("write_edgelist"),
    "igraph ncol": by_igraph("write_ncol"),
    **{
        f"pandas {separator!r} {index} {header}": by_pandas(
            sep=separator, index=index, header=header
        )
        for separator in ",;\t "
        for index in (True, False)
        for header in (True, False)
    },
    **{
        f"pandas {orient}": lambda graph, path, orient=orient: frame(graph).to_json(
            path, orient=orient
        )
        for orient in ("records", "split", "columns", "index", "values", "table")
    },
    "pandas xlsx": lambda graph, path: frame(as_text(graph)).to_excel(
        path.open("wb", 0), engine="openpyxl"
    ),
    "pandas html": lambda graph, path: frame(graph).to_html(path),
    "pandas pickle": lambda graph, path: frame(graph).to_pickle(path),
    "pandas text": lambda graph, path: path.write_text(frame(graph).to_string()),
}
LABELS = [
    lambda n: n,
    lambda n: 100 + 7 * n,
    NAMES.__getitem__,
    "n{}".format,
    lambda n: divmod(n, 3),
]


def round_trip(path, form, nodes, edges, seed, label, weighted):
    """Whether the graph was read. If so, it must be the same."""
    graph = nx.relabel_nodes(nx.gnm_random_graph(nodes, edges, seed), label)
    for n, (a, b) in enumerate(graph.edges if weighted else []):
        graph[a][b]["weight"] = weighted((seed + 5 * n) % 9 + 1)
    (WITH_NODES | EDGES_ONLY)[form](graph, path)
    if form in EDGES_ONLY:
        graph.remove_nodes_from(list(nx.isolates(graph)))
    try:
        network = ep.read_network(path)
    except ep.InputError:
        return False
    assert nx.is_isomorphic(network.to_networkx(), graph), path.read_bytes()[:300]
    return True


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", WITH_NODES | EDGES_ONLY)
@settings(max_examples=25)
@given(
    st.integers(6, 20),
    st.integers(8, 40),
    st.integers(0, 999),
    st.sampled_from(LABELS),
    st.sampled_from([None, int, float]),
)
def test_random_graphs_come_back_or_are_refused(
    tmp_path_factory, form, nodes, edges, seed, label, weighted
):
    round_trip(tmp_path_factory.getbasetemp() / "graph", form, nodes, edges, seed, label, weighted)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", WITH_NODES | EDGES_ONLY)
def test_ordinary_graphs_are_not_refused(tmp_path, form):
    foreign = form in ("igraph dot", "igraph lgl", "pandas html", "pandas pickle")
    for label in LABELS[2:4]:
        assert round_trip(tmp_path / "graph", form, 20, 45, 1, label, None) != foreign


def test_a_time_in_front_and_a_rating_behind():
    rng = np.random.default_rng(1)
    pairs = [rng.choice(75, 2, replace=False) + 1100 for _ in range(30_000)]
    contacts = "".join(
        f"{140 + n // 3 * 20}\t{a}\t{b}\tMED\tNUR\n" for n, (a, b) in enumerate(pairs)
    )
    assert read(contacts).nodes == 75 and "columns 2 and 3 used" in read(contacts).summary
    dated = "".join(f"2020-01-{n % 28 + 1:02} {a} {b}\n" for n, (a, b) in enumerate(pairs[:900]))
    assert read(dated).nodes == 75
    ratings = [
        (user, rng.integers(1, 40), rng.integers(1, 6)) for user in range(500, 600) for _ in "abc"
    ]
    text = "".join(f"{user},{item},{rating}\n" for user, item, rating in ratings)
    assert read(text).nodes == len({v for row in ratings for v in row[:2]})


TABLE = "when,who,whom,place\n1,a,b,x\n2,b,c,x\n3,c,a,y\n4,c,d,y\n"


@pytest.mark.parametrize("columns", ["who,whom", ("WHO", "Whom"), (2, 3), "2,3"])
def test_columns_by_name_or_position(columns):
    network = read(TABLE, columns=columns)
    assert outline(network) == (4, 4) and "columns 2 (who) and 3 (whom) used" in network.summary


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE, {"columns": "who,what"}, "no header has the columns who and what"),
        (TABLE, {"columns": (0, 1)}, "counted from 1"),
        (TABLE, {"columns": "who"}, "two names"),
        ("1 2 4\n1 3\n2 3 1\n3 4\n", {}, "--format edgelist.*--format adjlist"),
        (
            "Mira,Otto\nAda,Ben\nBen,Cleo\nCleo,Ada\nCleo,Dev\n",
            {},
            "line 1: .*--header or --no-header",
        ),
        ("0.31 1.52\n0.77 2.15\n1.45 0.95\n", {}, "measurements"),
        ("a,b\nb,c\n,d\n", {}, "line 3: .*missing"),
        ("a: 1\nb: 2\nc: x\n", {}, "--format"),
        ("p edge 4 9\ne 1 2\n", {}, "truncated"),
        ("DL n=3\ndata:\n0 1 0\n1 0 1\n", {}, "truncated"),
        ("*Vertices 2\n*Links\n1 2\n", {}, "line 3: .*seems to hold edges"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 0,5\n", {}, "line 3"),
    ],
)
def test_refusals_name_the_cause_and_the_option(text, options, message):
    with pytest.raises(ep.InputError, match=message):
        read(text, **options)


def test_the_options_of_a_refusal_work():
    text = "Mira,Otto\nAda,Ben\nBen,Cleo\nCleo,Ada\nCleo,Dev\n"
    assert [read(text, header=flag).nodes for flag in (True, False)] == [4, 6]
    assert read("EU,NA\nNA,SA\n", keep_na=True).nodes == 3
    assert read("Employer,Employee\n" + text.partition("\n")[2]).nodes == 4


def test_a_mat_file_is_named(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"A": np.eye(2)})
    with pytest.raises(ep.InputError, match=r"MATLAB.*loadmat"):
        ep.read_network(tmp_path / "a.mat")


def test_netzschleuder_keeps_isolated_nodes():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("edges.csv", "# source, target\n0,1\n1,2\n")
        archive.writestr("nodes.csv", '# index, name\n0,a\n1,"b\nb"\n2,c\n3,d\n')
        archive.writestr("gprops.csv", "# prop_name, value\n")
    assert outline(ep.read_network(io.BytesIO(packed.getvalue()))) == (4, 2)


def test_sheets_of_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    sheets = {
        "gamma": [("k", "c", "weight"), (3, 3, 1.125), (3, 1, 1)],
        "ties": [("a", "b"), ("b", "c")],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None, *row])
    book.save(path)
    assert str(ep.read_gamma(f"{path}:gamma").gamma(3, 3)) == "9/17"
    assert outline(ep.read_network(f"{path}:ties")) == (3, 2)
    with pytest.raises(ep.InputError, match=re.escape("book.xlsx:gamma")):
        ep.read_network(path)


def test_dicts_and_frames():
    assert ep.read_network({"JFK": ["LAX"]}).labels == ["JFK", "LAX"]
    grid = nx.grid_2d_graph(3, 3)
    forms = [
        nx.to_dict_of_lists,
        nx.to_dict_of_dicts,
        frame,
        nx.to_pandas_adjacency,
        lambda g: dict.fromkeys(g.edges, 1),
    ]
    assert {outline(ep.read_network(form(grid))) for form in forms} == {(9, 12)}
    contacts = pd.read_csv(io.StringIO(TABLE))
    assert outline(ep.read_network(contacts, columns=("who", "whom"))) == (4, 4)
    for broken in (pd.DataFrame({"u": [1, None], "v": [2, 3]}), [("a", None)]):
        with pytest.raises(ep.InputError, match="missing"):
            ep.read_network(broken)
    with pytest.raises(ep.InputError, match="two nodes"):
        ep.read_network(["ab", "bc"])
