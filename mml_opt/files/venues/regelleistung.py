"""German reserve capacity: a JSON list with a SimpleBid for each step."""

import json
import re
from pathlib import Path

from mml_opt.basics.errors import InputError
from mml_opt.files.venues.layout import Field, Layout, Upload, eic


def _write(upload: Upload, path: Path) -> None:
    fields, bids = upload.venue.fields, []
    for period, bid in upload.bids:
        product = str(period.product).upper()
        if not re.fullmatch("(POS|NEG)_(00_04|04_08|08_12|12_16|16_20|20_24)", product):
            raise InputError(
                f"{upload.venue.name} has no product {period.product!r}: group the history by "
                "its column of names such as POS_00_04 (--history-by PRODUCT)."
            )
        bids += [
            {
                "bidType": "SIMPLE",
                "market": "CAPACITY",
                "productType": fields["reserve_type"],
                "deliveryDate": upload.day.isoformat(),
                "productName": product,
                "connectingZone": {"zoneType": "LFC_AREA", "zone": fields["zone"]},
                "offeredQuantity": {"quantity": round(size), "measureUnit": "MAW"},
                "prices": [
                    {"amount": price, "measureUnit": "MAW", "currency": "EUR", "type": "OFFER"}
                ],
                **({"tag": fields["tag"]} if "tag" in fields else {}),
            }
            for price, size in upload.venue.split(bid)
        ]
    path.write_text(json.dumps(bids, indent=2) + "\n", encoding="utf-8")


_FIELDS = {
    "zone": eic("the control area that you are connected to"),
    "reserve_type": Field("aFRR|mFRR", "aFRR or mFRR"),
    "tag": Field("[-A-Za-z0-9_]{1,36}", "up to 36 letters, digits, - or _", required=False),
}
LAYOUT = Layout((".json",), _FIELDS, _write)
