"""The links that a circuit id stands for: those that cross the circuit, or have it as their id."""

import re
from collections.abc import Iterator

from quickroute.ingest.common import cells
from quickroute.model.network import Network

_MOST_WORDS = 4  # of an id with spaces in it
_INTRODUCTIONS = {"circuit", "circuits", "link", "links", "cid", "id"}
_UNLIKE_PROSE = re.compile(r"(?=.*[^\W\d_]).*(?:\d|\w[-/_.:]\w)|\d{5,}$|(?=.*\d{5})\d+[-/.]")


def _key(name: str) -> str:
    return "".join(name.casefold().split())


class Circuits:
    def __init__(self, network: Network) -> None:
        self._exact: dict[str, list[str]] = {}
        for link in network.links:
            circuit = str(network.link_attributes.get(link, {}).get("circuit", ""))
            for name in {link, circuit, *cells.split_list(circuit)} - {""}:
                self._exact.setdefault(name, []).append(link)
        self._loose: dict[str, list[str]] = {}
        for name, links in self._exact.items():
            self._loose.setdefault(_key(name), []).extend(links)

    def links(self, name: str) -> list[str]:
        """Letter case and spaces matter only if they tell two circuits apart."""
        return self._exact.get(name) or self._loose.get(_key(name), [])

    def alike(self, name: str) -> str | None:
        """A known id that differs only in punctuation."""
        wanted = cells.plain(name)
        return next((it for it in self._exact if cells.plain(it) == wanted), None)

    def named_in(self, text: str) -> Iterator[str]:
        """The ids in prose. One that could be a word or a number must follow "circuit" or such."""
        for pattern in (r"""[^\s,;()<>\[\]"']+""", r"""[^\s,;()<>\[\]"':=#|]+"""):
            words = [word.strip(".:!?*") for word in re.findall(pattern, text)]
            for at in range(len(words)):
                introduced = at and words[at - 1].lower() in _INTRODUCTIONS
                for count in range(1, _MOST_WORDS + 1):
                    name = " ".join(words[at : at + count])
                    if self.links(name) and (introduced or _UNLIKE_PROSE.match(name)):
                        yield name
