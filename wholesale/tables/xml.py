"""Reading XML that someone else wrote."""

from typing import Any

from wholesale.tables.files import SourceFile
from wholesale.tables.limits import MOST_DOCUMENT_BYTES


def read_whole(source: SourceFile) -> bytes:
    with source.open_bytes() as stream:
        if len(content := stream.read(MOST_DOCUMENT_BYTES + 1)) > MOST_DOCUMENT_BYTES:
            source.refuse(f"XML and JSON are limited to {MOST_DOCUMENT_BYTES // 10**6} MB")
    return content


def read_xml(source: SourceFile) -> Any:
    """The root element. Entities are refused, and libxml2 refuses nesting beyond 256."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        root = etree.fromstring(read_whole(source), parser)
    except etree.XMLSyntaxError as error:
        source.refuse(f"this is not well-formed XML ({error.msg})")
    if root.getroottree().docinfo.internalDTD is not None:
        source.refuse("XML with a DOCTYPE or entities is not read")
    return root
