"""GraphML files, through networkx, after writing out what networkx would drop or refuse."""

import contextlib
import json
import re
from typing import Any
from xml.etree import ElementTree as xml

from stvopt.io.atomic import write_text
from stvopt.io.graph_output import OWN, to_networkx
from stvopt.io.graphs import TWO_WAY, read_graph
from stvopt.io.notes import warn
from stvopt.io.roads.units import Units
from stvopt.io.tables.options import TableOptions
from stvopt.io.text import PathLike, read_bytes, read_text
from stvopt.network.instance import Instance
from stvopt.runtime.errors import InputError
from stvopt.runtime.extras import require

_SPACE = "{http://graphml.graphdrawing.org/xmlns}"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TRUTHS = {"true": True, "false": False}


def read_graphml(path: PathLike, units: Units, options: TableOptions) -> Instance:
    networkx = require("networkx", "networkx")
    root = _parsed(path, options.encoding)
    edges = _spell_out(path, root)
    saved = any(key.get("attr.name") == OWN for key in root.iter(f"{_SPACE}key"))

    def parse() -> Any:
        try:
            text = xml.tostring(root, encoding="unicode").replace("\r", "&#13;")
            return networkx.parse_graphml(text, edge_key_type=str if saved else int, force_multigraph=saved)
        except (networkx.NetworkXError, KeyError, ValueError) as error:
            raise InputError(f"{path} is not valid GraphML ({error}); save it again.") from None

    if (graph := parse()).number_of_edges() < len(edges):
        warn(f"{path}: parallel edges share an id, so arcs are named by their ends.")
        for number, edge in enumerate(edges):
            edge.set("id", str(number))
        graph = parse()
    records = [graph.graph, *(data for *_, data in (*graph.nodes(data=True), *graph.edges(data=True)))]
    for record in records:
        texts = {name: value for name, value in record.items() if isinstance(value, str)}
        kept = ("name",) if record is graph.graph else () if saved else ("id",)
        record.update({name: _restored(text) for name, text in texts.items() if name not in kept})
    return read_graph(graph, units, options, place=str(path))


def _parsed(path: PathLike, encoding: str | None) -> xml.Element:
    """By the encoding that the file declares or, if that fails, as any other text is read."""
    data = read_bytes(path)
    with contextlib.suppress(xml.ParseError, ValueError, LookupError):
        if encoding is None:
            return xml.fromstring(data)
    try:
        return xml.fromstring(read_text(path, encoding).lstrip())
    except xml.ParseError as error:
        raise InputError(f"{path} is not valid GraphML ({error}); save it again.") from None


def _spell_out(path: PathLike, root: xml.Element) -> list[xml.Element]:
    """Leave one flat graph in which every default and direction is explicit, and return its edges."""
    for element in root.iter():
        element.tag = element.tag if element.tag.startswith("{") else _SPACE + element.tag
    if not (graphs := root.findall(f"{_SPACE}graph")):
        raise InputError(f"{path} is not valid GraphML (it holds no graph); save it again.")
    if graphs[1:]:
        warn(f"{path} holds {len(graphs)} graphs; only the first is read.")
    top = graphs[0]
    if top.find(f".//{_SPACE}hyperedge") is not None:
        raise InputError(f"{path} has hyperedges, but an arc joins two nodes; write them as edges.")
    if "edgedefault" not in top.attrib:
        warn(f"{path} has no edgedefault, so edges that do not say otherwise run both ways.")
    edges: list[xml.Element] = []
    two_way = []
    for graph in list(top.iter(f"{_SPACE}graph")):
        usual = "true" if graph.get("edgedefault", top.get("edgedefault")) == "directed" else "false"
        for edge in graph.findall(f"{_SPACE}edge"):
            if not {"source", "target"} <= edge.attrib.keys():
                raise InputError(f"{path}: edge number {len(edges) + 1} lacks its source or target; add it.")
            edges.append(edge)
            two_way.append(edge.attrib.pop("directed", usual).lower() in ("false", "0"))
    nodes = list(top.iter(f"{_SPACE}node"))
    for node in nodes:
        node.attrib.pop("yfiles.foldertype", None)
        node[:] = [child for child in node if child.tag != f"{_SPACE}graph"]
    if len({node.get("id") for node in nodes}) < len(nodes):
        warn(f"{path} lists a node twice; where the two differ, the later holds.")
    top[:] = [*top.findall(f"{_SPACE}data"), *nodes, *edges]
    _write_defaults(root, {"node": nodes, "edge": edges})
    top.set("edgedefault", "undirected" if all(two_way) else "directed")
    if any(two_way) and not all(two_way):
        root.insert(
            0, xml.Element(f"{_SPACE}key", {"id": TWO_WAY, "attr.name": TWO_WAY, "attr.type": "boolean"})
        )
        for edge, both in zip(edges, two_way, strict=True):
            xml.SubElement(edge, f"{_SPACE}data", key=TWO_WAY).text = str(both)
    return edges


def _write_defaults(root: xml.Element, members: dict[str, list[xml.Element]]) -> None:
    for element in (element for elements in members.values() for element in elements):
        # An empty value states nothing.
        element[:] = [child for child in element if len(child) or (child.text or "").strip()]
    for key in root.findall(f"{_SPACE}key"):
        name = key.get("id", "")
        if "yfiles.type" not in key.attrib:
            key.attrib = {"attr.name": name, "attr.type": "string", **key.attrib}
        for default in key.findall(f"{_SPACE}default"):
            key.remove(default)
            kinds = [kind for kind in members if key.get("for", "all") in (kind, "all")]
            for element in (element for kind in kinds for element in members[kind]):
                if (text := (default.text or "").strip()) and all(
                    data.get("key") != name for data in element
                ):
                    xml.SubElement(element, f"{_SPACE}data", key=name).text = text


def _restored(text: str) -> Any:
    """OSMnx saves every attribute as text, and `write_graphml` saves periods as JSON."""
    for parse in (float, json.loads):
        with contextlib.suppress(ValueError, RecursionError):
            return parse(text)
    return _TRUTHS.get(text.strip().lower(), text)


def write_graphml(instance: Instance, path: PathLike) -> None:
    """`to_networkx`'s graph, with JSON text for whatever is not a plain number."""
    for name in (instance.name, *instance.nodes, *instance.arcs, *instance.criteria):
        if _NOT_IN_XML.search(name):
            raise InputError(f"cannot write {path}: XML cannot hold the name {name!r}. Save it as .json.")
    graph = to_networkx(instance)
    for record in (graph.graph, *(data for *_, data in graph.edges(data=True))):
        record.update(
            {name: json.dumps(value) for name, value in record.items() if isinstance(value, list | dict)}
        )
    writer = require("networkx", "networkx").readwrite.graphml.GraphMLWriter(graph, prettyprint=False)
    xml.indent(writer.xml, " ")
    text = xml.tostring(writer.xml, encoding="unicode").replace("\r", "&#13;")
    write_text(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n')
