"""Which arc each observation belongs to."""

import numpy as np

from stvopt.io.tables.arcs import arcs_named, arcs_of_rows, topology
from stvopt.io.tables.table import Table
from stvopt.network.attribute import Attribute
from stvopt.network.instance import Instance
from stvopt.runtime.arrays import Ints
from stvopt.runtime.errors import InputError


def observed_arcs(table: Table, network: Instance | None) -> tuple[Instance, Ints, Ints]:
    """The network, the good rows, and each one's arc. Without a network, the rows' own arcs make one."""
    if network is None:
        return _own_network(table)
    arcs = arcs_named(table, network)
    rows = _good_rows(table)
    return network, rows, np.array([arcs[row] for row in rows], dtype=np.int64)


def _good_rows(table: Table) -> Ints:
    if not len(rows := table.good_rows()):
        raise InputError(f"{table.place}: there are no observations below the header; add a row for each.")
    return rows


def _own_network(table: Table) -> tuple[Instance, Ints, Ints]:
    if "from" not in table or "to" not in table:
        mend = "add columns called from and to, or give the network with --network."
        raise InputError(f"{table.place}: nothing says which nodes each arc joins; {mend}")
    ids, tails, heads = table.ids("arc", optional=True), table.ids("from"), table.ids("to")
    rows = _good_rows(table)
    arcs, firsts = arcs_of_rows(table, rows, ids, tails, heads)
    network = Instance(
        **topology(table, ids[firsts], tails[firsts], heads[firsts]),
        time=Attribute.constant(np.zeros(len(firsts))),
        capacity=Attribute.constant(np.full(len(firsts), np.inf)),
    )
    return network, rows, arcs
