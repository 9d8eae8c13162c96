"""``quietheat store-fmu``: give a real BOPTEST its test case."""

import os
import re
from typing import Annotated

import typer

from quietheat.errors import InputError
from quietheat.testbed.fmu import OBJECT_KEY, Bucket, store_fmu


def command(
    url: Annotated[str, typer.Option("--url", metavar="URL", help="Where to download the FMU.")],
    blob_id: Annotated[str, typer.Option(metavar="ID", help="What `git hash-object` prints for it.")],
    s3_url: Annotated[
        str, typer.Option(metavar="URL", envvar="BOPTEST_INTERNAL_S3_URL", help="BOPTEST's S3 store.")
    ],
    bucket: Annotated[
        str, typer.Option(metavar="NAME", envvar="BOPTEST_S3_BUCKET", help="Made if it is missing.")
    ] = "boptest",
    region: Annotated[
        str, typer.Option(metavar="NAME", envvar="BOPTEST_REGION", help="The bucket's region.")
    ] = "us-west-1",
) -> None:
    """Download the test case's FMU, check its hash, and put it in BOPTEST's S3 store, unless it is there.

    The store's credentials are AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
    """
    if not re.fullmatch(r"[0-9a-fA-F]{40}", blob_id):
        raise InputError("--blob-id: expected the 40 hexadecimal digits that `git hash-object FILE` prints")
    access_key, secret_key = os.environ.get("AWS_ACCESS_KEY_ID"), os.environ.get("AWS_SECRET_ACCESS_KEY")
    if not access_key or not secret_key:
        raise InputError("set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY to the S3 store's credentials")
    downloaded = store_fmu(url, blob_id.lower(), Bucket(s3_url, bucket, region, access_key, secret_key))
    typer.echo(f"{'Stored' if downloaded else 'Already stored'}, with the right hash: {bucket}/{OBJECT_KEY}")
