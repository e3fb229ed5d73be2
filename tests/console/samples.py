"""Files for the console's tests."""

import io
import json

from PIL import Image
from reportlab.pdfgen.canvas import Canvas

from tests.console.browsing import MARKUP

RING = [[2.8, 42.3], [2.95, 42.28], [3.02, 42.38], [2.9, 42.45], [2.8, 42.3]]


def geojson(ring=RING):
    geometry = {"type": "Polygon", "coordinates": [ring]}
    properties = {"title": MARKUP, "href": "javascript:alert(1)", MARKUP: MARKUP}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties}).encode()


def png():
    Image.linear_gradient("L").save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def pdf():
    canvas = Canvas(file := io.BytesIO())
    canvas.drawString(72, 760, "Situation report")
    canvas.save()
    return file.getvalue()


async def publish(node, name, filename="note.txt", content=b"text", to=("everyone",), **options):
    return await node.api.publish(content, name, to, filename=filename, **options)
