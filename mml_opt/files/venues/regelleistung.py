"""German reserve capacity: a SimpleBid for each step, in a JSON list or in one batch request."""

import json
import re
from pathlib import Path
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.files.venues.layout import Field, Layout, Upload, eic

_LARGEST_BATCH = 100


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
    document = _batch(bids) if fields.get("form") == "batch" else bids
    path.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


def _batch(bids: list[dict[str, Any]]) -> dict[str, Any]:
    """The body of POST /batch, where each operation is one POST /bids."""
    if not bids:
        raise InputError("No product has a bid, and a batch cannot be empty: send nothing today.")
    if len(bids) > _LARGEST_BATCH:
        raise InputError(
            f"The day has {len(bids):,} bids, and a batch takes at most {_LARGEST_BATCH}: give "
            "fewer --steps, or write a list with --venue-field form=list and send it in parts."
        )
    return {"ops": [{"method": "POST", "path": "/bids", "body": bid} for bid in bids]}


_FIELDS = {
    "zone": eic("the control area that you are connected to"),
    "reserve_type": Field("aFRR|mFRR", "aFRR or mFRR"),
    "tag": Field("[-A-Za-z0-9_]{1,36}", "up to 36 letters, digits, - or _", required=False),
    "form": Field("list|batch", "list or batch", required=False),
}
LAYOUT = Layout((".json",), _FIELDS, _write)
