"""The zip package of a workbook: find its parts, and check what calamine would miss or fail on."""

import io
import posixpath
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO
from urllib.parse import unquote
from xml.etree import ElementTree
from zipfile import ZIP_DEFLATED, ZipFile

from clr.data.reading import limits
from clr.data.reading.messages import SAVE_AS, Log, damaged
from clr.errors import ClrError

_BLOCK_BYTES = 1 << 20
_LARGEST_INDEX = 20_000_000  # bytes, of a part that only lists other parts
_BOOK = "xl/workbook.xml"
_SHARED = {"sharedStrings": "xl/sharedStrings.xml", "styles": "xl/styles.xml"}
# Formatting alone also makes a cell, but an empty element.
_FILLED = rb'c r="(%s)(\d{1,9})"[^>]*(?<!/)>'
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


@dataclass(frozen=True)
class Link:
    """A relationship in the package: its `type`, and the name of the `part` that it leads to."""

    type: str
    part: str

    @property
    def role(self) -> str:
        return self.type.rpartition("/")[2]


@dataclass(frozen=True)
class Package:
    """An opened package, with the name of its main part, `book`.

    links: the workbook's relationships, by id. sheets: each sheet's part, if it is XML.
    """

    archive: ZipFile
    book: str
    links: dict[str, Link]
    sheets: dict[str, str]
    hidden: frozenset[str] = frozenset()

    @classmethod
    def of(cls, stream: IO[bytes]) -> "Package":
        archive = ZipFile(stream)
        names = archive.namelist()
        if "mimetype" in names and b"opendocument.spreadsheet" in _read_index(archive, "mimetype"):
            return cls(archive, "content.xml", {}, {})
        mains = [
            link.part for link in _links(archive, "").values() if link.role == "officeDocument"
        ]
        book = next((name for name in [*mains, _BOOK] if name in names), "")
        if book.endswith(".bin"):
            return cls(archive, book, {}, {})
        root = ElementTree.fromstring(_read_index(archive, book) if book else "<none/>")
        if not root.tag.endswith("workbook"):
            raise ClrError(f"This is a zip archive or a document, not a workbook. {SAVE_AS}")
        links = _links(archive, book)
        sheets, hidden = {}, set()
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            link = links.get(next((v for key, v in sheet.items() if key.endswith("}id")), ""))
            if link and link.role == "worksheet":
                sheets[name := sheet.get("name", "")] = link.part
                if sheet.get("state", "visible") != "visible":
                    hidden.add(name)
        return cls(archive, book, links, sheets, frozenset(hidden))

    def size(self, sheet: str | None = None) -> int:
        """Return the unpacked bytes needed to read `sheet`, or with None to open the book."""
        if not self.sheets:
            return sum(part.file_size for part in self.archive.infolist())
        parts = {link.part for link in self.links.values() if link.role in _SHARED}
        parts.add(self.sheets.get(sheet or "", self.book))
        return sum(part.file_size for part in self.archive.infolist() if part.filename in parts)

    def inspect(self, sheet: str, log: Log) -> None:
        """Refuse a sheet past the limits, and report the cells that calamine reads as empty."""
        limits.check_sheet_bytes(self.size(sheet))
        if sheet not in self.sheets:
            return
        rows = errors = uncalculated = 0
        last_column = b""
        for xml in _whole_rows(self.archive, self.sheets[sheet]):
            errors += xml.count(b' t="e"')
            uncalculated += len(_UNCALCULATED.findall(xml))
            further = {
                cell[0] for cell in re.findall(_FILLED % _columns_right_of(last_column), xml)
            }
            last_column = max(further, key=_column_number, default=last_column)
            rows = max(rows, _last_row(xml))
            limits.check_sheet_shape(rows, _column_number(last_column))
        if errors:
            log.note("formula_errors", count=errors)
        if uncalculated:
            log.note("formulas_without_result", count=uncalculated)

    def is_usual(self) -> bool:
        """Return whether the parts are where Excel puts them, and so where calamine looks."""
        return not self.sheets or (
            self.book == _BOOK
            and all(_SHARED.get(link.role, link.part) == link.part for link in self.links.values())
            and all(re.match(r"xl/\w+sheets/", part) for part in self.sheets.values())
        )

    def rearranged(self) -> IO[bytes]:
        """Return a copy of the package with the parts where Excel puts them."""
        names = set(self.archive.namelist())
        copy, moves = io.BytesIO(), {_BOOK: self.book}
        index = ElementTree.Element("Relationships")
        for number, (key, link) in enumerate(self.links.items()):
            if link.part in names and (link.role in _SHARED or link.role.endswith("sheet")):
                place = _SHARED.get(link.role, f"xl/{link.role}s/sheet{number}.xml")
                moves[place] = link.part
                ElementTree.SubElement(
                    index, "Relationship", Id=key, Type=link.type, Target=place[3:]
                )
        limits.check_sheet_bytes(sum(self.archive.getinfo(old).file_size for old in moves.values()))
        root = ElementTree.Element("Relationships")
        main = next(iter(self.links.values())).type.rpartition("/")[0] + "/officeDocument"
        ElementTree.SubElement(root, "Relationship", Id="book", Type=main, Target=_BOOK)
        with ZipFile(copy, "w", ZIP_DEFLATED, compresslevel=1) as new:
            new.writestr("_rels/.rels", ElementTree.tostring(root))
            new.writestr("xl/_rels/workbook.xml.rels", ElementTree.tostring(index))
            for place, old in moves.items():
                with self.archive.open(old) as source, new.open(place, "w") as target:
                    shutil.copyfileobj(source, target)
        return copy


def _read_index(archive: ZipFile, name: str) -> bytes:
    if archive.getinfo(name).file_size > _LARGEST_INDEX:
        raise damaged("workbook")
    with archive.open(name) as part:
        return part.read(_LARGEST_INDEX)


def _links(archive: ZipFile, owner: str) -> dict[str, Link]:
    """Return the relationships of the part `owner`, or with "" those of the package."""
    folder, name = posixpath.split(owner)
    # Part names are the same in any case, and some writers use backslashes.
    stored = {each.replace("\\", "/").casefold(): each for each in archive.namelist()}
    index = stored.get(posixpath.join(folder, "_rels", f"{name}.rels").casefold())
    links = {}
    for link in ElementTree.fromstring(_read_index(archive, index)) if index else ():
        target = unquote(link.get("Target", "")).replace("\\", "/")
        part = posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
        links[link.get("Id", "")] = Link(link.get("Type", ""), stored.get(part.casefold(), part))
    return links


def _whole_rows(archive: ZipFile, name: str) -> Iterator[bytes]:
    """Yield a sheet's XML in pieces that end with a row, so that no cell is cut in two."""
    rest = b""
    with archive.open(name) as part:
        while block := part.read(_BLOCK_BYTES):
            xml, _, rest = (rest + block).rpartition(b"row>")
            rest = rest[-4 * _BLOCK_BYTES :]
            yield xml


def _columns_right_of(letters: bytes) -> bytes:
    """Return a pattern for the columns right of `letters`, so that others are skipped fast."""
    later = [
        b"%s[%c-Z][A-Z]{%d}" % (letters[:at], letter + 1, len(letters) - at - 1)
        for at, letter in enumerate(letters)
        if letter < ord("Z")
    ]
    return b"|".join([*later, b"[A-Z]{%d,9}" % min(len(letters) + 1, 9)])


def _last_row(xml: bytes) -> int:
    """Return the number of the last filled row. Rows come in order, so the end is tried first."""
    pattern = _FILLED % b"[A-Z]+"
    cells = re.findall(pattern, xml[-2000:]) or re.findall(pattern, xml)
    return int(cells[-1][1]) if cells else 0


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters)))
