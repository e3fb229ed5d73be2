"""Small files of areas in each format."""

import io
import json
import zipfile

import shapefile


def square(west, south, side=1.0):
    east, north = west + side, south + side
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def record(properties, *rings):
    geometry = {"type": "Polygon", "coordinates": list(rings) or [square(2, 41)]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(*features, **members):
    collection = {"type": "FeatureCollection", "features": features, **members}
    return json.dumps(collection, ensure_ascii=False).encode()


def placemark(content, *rings):
    outer, *holes = [" ".join(f"{x},{y},0" for x, y in ring) for ring in rings or [square(2, 41)]]
    boundaries = [("outerBoundaryIs", outer), *(("innerBoundaryIs", hole) for hole in holes)]
    polygon = "".join(
        f"<{tag}><LinearRing><coordinates>{text}</coordinates></LinearRing></{tag}>"
        for tag, text in boundaries
    )
    return f"<Placemark>{content}<Polygon>{polygon}</Polygon></Placemark>"


def kml(*placemarks):
    body = "\n".join(placemarks)
    return f'<kml><Document xsi:schemaLocation="undeclared">\n{body}</Document></kml>'.encode()


def shapefile_parts(rows, encoding="utf-8"):
    """Each row is a code, a name and its rings, given anticlockwise for land."""
    files = {extension: io.BytesIO() for extension in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files, encoding=encoding) as writer:
        writer.field("CODE", "C", 8)
        writer.field("NAME", "C", 40)
        writer.field("PEOPLE", "N", 8)
        for code, name, *rings in rows:
            writer.poly([ring[::-1] for ring in rings])
            writer.record(code, name, 120)
    return {extension: stream.getvalue() for extension, stream in files.items()}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return output.getvalue()


def layer(stem, parts):
    return {f"{stem}.{extension}": content for extension, content in parts.items()}
