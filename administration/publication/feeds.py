"""Notices as an Atom feed."""

import re
from collections.abc import Iterable
from typing import Any

from django.http import HttpResponse
from django.urls import reverse
from django.utils.feedgenerator import Atom1Feed
from django.utils.html import linebreaks

from administration.publication.models import Notice

ENTRIES = 100
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def atom_response(request: Any, notices: Iterable[Notice], route: str) -> HttpResponse:
    """`route` is that of one notice's page."""
    own = request.build_absolute_uri()
    feed = Atom1Feed("Index notices", own, "", feed_url=own, author_name="The index administrator")
    for notice in notices:
        address = request.build_absolute_uri(reverse(route, args=[notice.position]))
        title, text = (_NOT_XML.sub(" ", each) for each in (notice.title, notice.text))
        at, html = notice.published_at, linebreaks(text, autoescape=True)
        feed.add_item(title, address, html, unique_id=address, pubdate=at, updateddate=at, categories=[notice.kind])
    return HttpResponse(feed.writeString("utf-8"), content_type=feed.content_type)
