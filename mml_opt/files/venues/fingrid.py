"""Finnish FCR: a ReserveBid_MarketDocument 7.4, with a time series for each step and hour."""

import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import warn
from mml_opt.files.venues.layout import Field, Layout, Upload, eic

_NAMESPACE = "urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4"
_FINGRID, _FINLAND = "10X1001A1001A264", "10YFI-1--------U"
# The business type and the direction of each reserve.
_RESERVES = {"FCR-N": ("C26", "A03"), "FCR-D up": ("C27", "A01"), "FCR-D down": ("C27", "A02")}
_RESPONSES = {"dynamic": "Z02", "static": "Z03"}
_MOST_BIDS_ADVISED = 2000


def _write(upload: Upload, path: Path) -> None:
    fields, series = upload.venue.fields, []
    if fields["reserve_type"].startswith("FCR-D") != ("response" in fields):
        raise InputError(
            "FCR-D, and only FCR-D, needs the field response: give it as dynamic or static "
            "(--venue-field response=dynamic)."
        )
    for period, bid in upload.bids:
        start, end = upload.span(period)
        if end - start != 3600 or start % 3600:
            raise InputError(
                f"{upload.venue.name} takes bids for whole hours, and {period.product!r} is none: "
                "give a history of hourly prices."
            )
        series += [_time_series(fields, start, *step) for step in upload.venue.split(bid)]
    if len(series) > _MOST_BIDS_ADVISED:
        warn("upload", f"Fingrid advises at most {_MOST_BIDS_ADVISED} bids in a document.")
    document = {
        "mRID": uuid.uuid4(),
        "revisionNumber": 1,
        "type": "A24",
        "process.processType": "A52",
        "sender_MarketParticipant.mRID": fields["sender"],
        # A39 is a service provider who sends for another party.
        "sender_MarketParticipant.marketRole.type": "A39" if "subject" in fields else "A46",
        "receiver_MarketParticipant.mRID": _FINGRID,
        "receiver_MarketParticipant.marketRole.type": "A04",
        "createdDateTime": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "reserveBid_Period.timeInterval": _interval(*upload.whole_day()),
        "domain.mRID": _FINLAND,
        "subject_MarketParticipant.mRID": fields.get("subject", fields["sender"]),
        "subject_MarketParticipant.marketRole.type": "A46",
        "Bid_TimeSeries": series,
    }
    root = ElementTree.Element("ReserveBid_MarketDocument", xmlns=_NAMESPACE)
    _fill(root, document)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


def _time_series(
    fields: Mapping[str, str], start: int, price: float, size: float
) -> dict[str, Any]:
    business, direction = _RESERVES[fields["reserve_type"]]
    point = {"position": 1, "quantity.quantity": f"{size:.1f}", "price.amount": f"{price:.2f}"}
    hour = _interval(start, start + 3600)
    return {
        "mRID": uuid.uuid4(),
        "auction.mRID": "FCR",
        "businessType": business,
        "acquiring_Domain.mRID": _FINLAND,
        "connecting_Domain.mRID": _FINLAND,
        "quantity_Measurement_Unit.name": "MAW",
        "currency_Unit.name": "EUR",
        "price_Measurement_Unit.name": "MAW",
        "divisible": "A01",
        "blockBid": "A02",
        "registeredResource.mRID": fields.get("resource"),
        "flowDirection.direction": direction,
        "marketAgreement.type": "A13",
        "standard_MarketProduct.marketProductType": _RESPONSES.get(fields.get("response", "")),
        "Period": {"timeInterval": hour, "resolution": "PT60M", "Point": point},
        "Reason": {"code": "A95", "text": fields["tag"]} if "tag" in fields else None,
    }


def _interval(start: int, end: int) -> dict[str, str]:
    ends = {"start": start, "end": end}
    return {name: time.strftime("%Y-%m-%dT%H:%MZ", time.gmtime(at)) for name, at in ends.items()}


def _fill(parent: ElementTree.Element, children: Mapping[str, Any]) -> None:
    """A list repeats an element, and None leaves it out."""
    for name, content in children.items():
        for item in content if isinstance(content, list) else filter(None, [content]):
            child = ElementTree.SubElement(parent, name)
            if isinstance(item, dict):
                _fill(child, item)
            else:
                child.text = str(item)
            if name.endswith(".mRID") and name != "auction.mRID":
                child.set("codingScheme", "A01")  # an EIC


_FIELDS = {
    "sender": eic("the party that sends the bids"),
    "subject": eic("the party that you bid for", required=False),
    "resource": eic("the reserve object", required=False),
    "reserve_type": Field("|".join(_RESERVES), " or ".join(_RESERVES)),
    "response": Field("|".join(_RESPONSES), " or ".join(_RESPONSES), required=False),
    "tag": Field(r"[-\w /()+,]{1,100}", "up to 100 letters, digits or /()+,-_", required=False),
}
LAYOUT = Layout((".xml",), _FIELDS, _write)
