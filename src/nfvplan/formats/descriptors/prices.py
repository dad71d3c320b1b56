"""The price lists of OSM's placement module."""

from nfvplan.formats.descriptors.layout import Row
from nfvplan.formats.parts import Part
from nfvplan.model.descriptor import Choices
from nfvplan.model.remarks import assume


def read_vnf_prices(root: Part, choices: Choices) -> tuple[dict[str, Row], dict[str, str]]:
    """By VNFD its price at each VIM, and by address each VIM's name."""
    prices, vims = {}, dict[str, str]()
    for vnfd, entry in root.by("vnfd").items():
        if not entry["prices"]:
            projects = [key for key in entry.entries() if key != "vnfd"]
            entry = entry[entry.choose("project", projects, choices.project if len(projects) > 1 else None)]
            entry = entry.items()[0] if isinstance(entry.data, list) and entry.data else entry
        prices[vnfd] = {name: offer["price"].number() for name, offer in entry["prices"].by("vim_name").items()}
        vims |= {offer["vim_url"].text(""): offer["vim_name"].text() for offer in entry["prices"].items()}
    assume(root.file, "each VIM is a site of unlimited capacity")
    return prices, vims


def read_link_prices(root: Part, vims: dict[str, str]) -> list[Row]:
    links = []
    for link in root["pil"].items():
        ends = [vims.get(end.text(), end.text()) for end in link["pil_endpoints"].items()]
        if len(ends) != 2 or any("://" in end for end in ends):
            raise link["pil_endpoints"].fail("needs two VIMs; give the VNF price list too, which names each address")
        links.append(
            {
                "from": ends[0],
                "to": ends[1],
                "latency": link["pil_latency"].number(),
                "cost": link["pil_price"].number() / 2,
            }
        )
    assume(root.file, "read latency in ms, and left out jitter; unlike in OSM, a network may pass through a third VIM")
    assume(
        root.file,
        "a link's price is for one network, so a network counts as 1 Mbps, at half the price in each direction",
    )
    return links
