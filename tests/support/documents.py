"""Small files in formats for which no library of ours writes."""

import io
import struct
import zipfile

ODF = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "text", "table")
)


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def opendocument(kind, body):
    content = f"<office:document-content {ODF}>{body}</office:document-content>"
    return zipped(
        {"mimetype": f"application/vnd.oasis.opendocument.{kind}", "content.xml": content}
    )


def outlook_message(subject, body, encoding="utf-16-le"):
    """A compound file of one FAT sector, whose streams are padded past the mini stream's limit."""
    texts = {0x37: subject, 0x1000: body}
    kind = 0x1F if encoding == "utf-16-le" else 0x1E
    streams = {
        f"__substg1.0_{id:04X}{kind:04X}": text.encode(encoding).ljust(4096, b"\0")
        for id, text in texts.items()
    }
    entries = [struct.pack("<HHIQ", kind, id, 6, 4098) for id in texts]
    entries += [struct.pack("<HHIQ", 3, 0x6000 + n, 6, 0) for n in range(252)]
    streams["__properties_version1.0"] = bytes(32) + b"".join(entries)
    end, none = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, right, child, start, size):
        label = (name + "\0").encode("utf-16-le")
        return struct.pack(
            "<64sHBB3I36xIQ", label, len(label), kind, 1, none, right, child, start, size
        )

    table, folder = [0xFFFFFFFD, end], entry("Root Entry", 5, none, 1, end, 0)
    for number, name in enumerate(streams, 1):
        folder += entry(name, 2, number + 1 if number < 3 else none, none, len(table), 4096)
        table += [*range(len(table) + 1, len(table) + 8), end]
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x9I", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, end, 0, end, 0
    )
    fat = struct.pack(f"<{len(table)}I", *table).ljust(512, b"\xff")
    return (header + bytes(4)).ljust(512, b"\xff") + fat + folder + b"".join(streams.values())
