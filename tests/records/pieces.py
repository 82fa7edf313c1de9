"""Pieces of invented exports. All start at 08:00 on 18 March 2024."""

EIGHT_MS = 1710748800000
SENSOR = "time,glucose_mgdl\n" + "".join(f"2024-03-18T08:{5 * n:02},1{n}0\n" for n in range(3))


def health_record(kind, value, unit, minute, until=None, app="Loop", **metadata):
    start, end = (f"2024-03-18 08:{each:02}:00 +0100" for each in (minute, until or minute))
    entries = "".join(f'  <MetadataEntry key="{k}" value="{v}"/>\n' for k, v in metadata.items())
    return (
        f' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="{app}" unit="{unit}" '
        f'device="&lt;&lt;HKDevice: 0x1&gt;&gt;" startDate="{start}" endDate="{end}" '
        f'value="{value}"' + (f">\n{entries} </Record>\n" if entries else "/>\n")
    )


def health_insulin(units, reason, *times, **more):
    return health_record(
        "InsulinDelivery", units, "IU", *times, HKInsulinDeliveryReason=reason, **more
    )
