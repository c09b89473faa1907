"""Where a webhook may go. A caller chooses the URL, so it must not become a way into the operator's network."""

import socket
from collections.abc import Callable, Collection, Sequence
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from services.platform.errors import RefusedUrlError

Resolver = Callable[[str], Sequence[str]]

_GLOBAL_UNICAST = ip_network("2000::/3")
# Protocol assignments, and tunnels that wrap an IPv4 address. Not every Python calls these private.
_SPECIAL = tuple(map(ip_network, ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16", "3fff::/20")))


def resolve(host: str) -> list[str]:
    return list(dict.fromkeys(str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)))


def is_public(address: IPv4Address | IPv6Address) -> bool:
    if address.version == 6 and address not in _GLOBAL_UNICAST:
        return False
    return address.is_global and not address.is_multicast and not any(address in network for network in _SPECIAL)


def checked_url(text: str, allowed_hosts: Collection[str]) -> httpx.URL:
    """Refuse what can be refused without looking the name up."""
    try:
        url = httpx.URL(text)
        host = url.host
        url.raw_host.decode("ascii").encode("idna")  # Refuses empty and overlong labels, as the resolver would.
    except (httpx.InvalidURL, ValueError):
        raise RefusedUrlError("This is not a valid URL.") from None
    if url.scheme not in ("http", "https") or not host or not 0 < (443 if url.port is None else url.port) < 65_536:
        raise RefusedUrlError("The URL must be of the form https://host/path.")
    if url.userinfo:
        raise RefusedUrlError("The URL must not hold a user name or password. Verify the signature instead.")
    if host in allowed_hosts:
        return url
    if url.scheme != "https":
        raise RefusedUrlError("The URL must use https, unless the operator has allowed its host.")
    if _is_plainly_private(host):
        raise RefusedUrlError("The host must have a public address, unless the operator has allowed it.")
    return url


def checked_addresses(url: httpx.URL, allowed_hosts: Collection[str], resolver: Resolver = resolve) -> Sequence[str]:
    """The addresses to connect to. Looking the name up a second time could give others."""
    addresses = resolver(url.raw_host.decode("ascii"))
    if url.host not in allowed_hosts and not all(is_public(ip_address(address)) for address in addresses):
        raise RefusedUrlError("The host resolves to an address that is not public.")
    return addresses


def _is_plainly_private(host: str) -> bool:
    try:
        return not is_public(ip_address(host))
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
