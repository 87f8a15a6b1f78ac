"""GraphML and GML, which list their nodes and then edges between the nodes' ids.

networkx reads both, but refuses GML with repeated edges, repeated labels or accents, and
expands XML entities. Only ids, labels, weights and directions are needed here.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from epikit.graphs.readers.network import Network, as_labels, count_weights

_ONE_GRAPH = "the file holds more than one graph; save each in a file of its own"
_GML_TOKEN = re.compile(r'"[^"]*"|#.*|[^\s\[\]"]+|\S')


@dataclass
class _Listing:
    names: dict[str, str] = field(default_factory=dict)  # by id; empty where a node has none
    ends: list[str] = field(default_factory=list)
    weights: list[str] = field(default_factory=list)
    directions: int = 0

    def add_node(self, node: str, name: str = "") -> None:
        if node in self.names:
            raise ValueError(f"two nodes have the id {node!r}")
        self.names[node] = name

    def network(self, use_names: bool = True) -> Network:
        index = {node: position for position, node in enumerate(self.names)}
        try:
            pairs = np.array([index[end] for end in self.ends], dtype=np.int64)
        except KeyError as error:
            raise ValueError(f"an edge ends at {error}, which is not the id of a node") from None
        names = list(self.names.values())
        if not (use_names and all(names) and len(set(names)) == len(names)):
            names = list(index)
        weights = count_weights(self.weights)
        return Network(len(index), pairs, as_labels(names), weights, self.directions)


class _GraphML:
    """Handlers for the XML parser, which calls them as it meets each tag."""

    def __init__(self) -> None:
        self.listing = _Listing()
        self.tags: list[str] = []
        self.keys: dict[str, str] = {}
        self.directed: list[bool] = []
        self.node = self.key = ""
        self.text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self.tags and tag != "graphml":
            raise ValueError(f"this is XML that starts with <{tag}>, not GraphML")
        if "data" in self.tags[:50]:
            pass  # an editor's own drawing instructions
        elif tag == "edge":
            self.listing.ends += attributes["source"], attributes["target"]
            directed = attributes.get("directed")
            self.listing.directions += directed == "true" if directed else any(self.directed[-1:])
        elif tag == "data":
            self.key = self.keys.get(attributes["key"]) or attributes["key"]
            self.text.clear()
        elif tag == "node":
            self.node = attributes["id"]
            self.listing.add_node(self.node)
        elif tag == "key":
            # yEd's drawing of a node has no text but the node's label.
            unnamed = "label" if attributes.get("yfiles.type") == "nodegraphics" else ""
            self.keys[attributes["id"]] = attributes.get("attr.name", unnamed).lower()
        elif tag == "graph":
            if self.directed and len(self.tags) == 1:
                raise ValueError(_ONE_GRAPH)
            self.directed.append(attributes.get("edgedefault") == "directed")
        elif tag == "hyperedge":
            raise ValueError("the file has hyperedges, and an edge here joins two nodes")
        self.tags.append(tag)

    def end(self, tag: str) -> None:
        if self.tags.pop() != "data":
            return
        value = "".join(self.text).strip()
        if self.tags[-1] == "edge" and self.key in ("weight", "value"):
            self.listing.weights.append(value)
        # igraph numbers its nodes n0, n1, ... and keeps their names under "name".
        elif self.tags[-1] == "node" and (
            self.key == "label" or (self.key == "name" and self.node.startswith("n"))
        ):
            self.listing.names[self.node] = value


def _refuse_entity(name: str, *details: object) -> None:
    raise ValueError(f"the file declares the XML entity {name!r}; GraphML needs none")


def read_graphml(text: str) -> Network:
    handlers = _GraphML()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = handlers.start
    parser.EndElementHandler = handlers.end
    parser.CharacterDataHandler = handlers.text.append
    parser.EntityDeclHandler = _refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise ValueError(f"the XML is cut short or damaged ({error})") from None
    except KeyError as error:
        raise ValueError(f"line {parser.CurrentLineNumber} lacks the attribute {error}") from None
    names = handlers.listing.names
    return handlers.listing.network(all(re.fullmatch(r"n?\d+", node) for node in names))


def _gml_blocks(text: str) -> Iterator[tuple[list[str], dict[str, str]]]:
    """Each `key [ ... ]` block as it closes: the keys that lead to it, and its plain values."""
    path: list[str] = []
    blocks: list[dict[str, str]] = [{}]
    key = None
    for match in _GML_TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and path:
            yield path, blocks.pop()
            path.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower()
        elif key is None or token in ("]", '"'):
            line = text.count("\n", 0, match.start()) + 1
            raise ValueError(f"line {line} is not valid GML at {token[:40]!r}")
        elif token == "[":
            path.append(key)
            blocks.append({})
            key = None
        else:
            blocks[-1][key] = token.strip('"')
            key = None
    if path or key:
        raise ValueError("the GML is cut short: it ends before its last ']'")


def read_gml(text: str) -> Network:
    listing, graphs = _Listing(), 0
    for path, values in _gml_blocks(text):
        try:
            if path == ["graph", "edge"]:
                listing.ends += values["source"], values["target"]
                listing.weights.append(values.get("weight") or values.get("value", ""))
            elif path == ["graph", "node"]:
                name = values.get("label") or values.get("name", "")
                listing.add_node(values["id"], html.unescape(name))
            elif path == ["graph"]:
                graphs += 1
                listing.directions = len(listing.ends) // 2 * (values.get("directed") == "1")
        except KeyError as error:
            raise ValueError(f"a GML {path[-1]} lacks its {error}; it has {values}") from None
    if graphs > 1:
        raise ValueError(_ONE_GRAPH)
    return listing.network()
