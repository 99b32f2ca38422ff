import re
from html import unescape

from django.urls import URLResolver, get_resolver, resolve


def crawl(client, start="/admin/indices/"):
    """Follow links, up to a few for each route. Returns a response for each address."""
    pages, pending, visits = {}, [start], {}
    while pending:
        address = pending.pop(0)
        route = (resolve(address.partition("?")[0]).url_name, "?" in address)
        if address in pages or visits.get(route, 0) >= 4:
            continue
        visits[route] = visits.get(route, 0) + 1
        pages[address] = client.get(address, follow=True)
        if "text/html" in pages[address]["Content-Type"]:
            pending += map(unescape, re.findall(r'<a [^>]*href="(/[^"#]*)"', pages[address].text))
    return pages


def routes(patterns=None, namespace=""):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, f"{pattern.namespace}:" if pattern.namespace else namespace)
        else:
            yield namespace + pattern.name, pattern
