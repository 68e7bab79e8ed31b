"""Reading XML that someone else wrote."""

from typing import Any

from wholesale.tables.files import SourceFile

MOST_XML_BYTES = 30 * 10**6


def read_xml(source: SourceFile) -> Any:
    """The root element. Entities are refused, and libxml2 refuses nesting beyond 256."""
    from lxml import etree

    with source.open_bytes() as stream:
        if len(content := stream.read(MOST_XML_BYTES + 1)) > MOST_XML_BYTES:
            source.refuse(f"XML is limited to {MOST_XML_BYTES // 10**6} MB")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        source.refuse(f"this is not well-formed XML ({error.msg})")
    if root.getroottree().docinfo.internalDTD is not None:
        source.refuse("XML with a DOCTYPE or entities is not read")
    return root
