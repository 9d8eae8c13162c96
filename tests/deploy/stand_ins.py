"""What stands for BOPTEST's FMU, and where BOPTEST looks for the real one."""

FMU = b"PK\x03\x04" + bytes(range(256)) * 4096
FMU_BLOB_ID = "d97b7cb486dd3bff2987c57d1c3f2d2066013740"  # from `git hash-object`
FMU_KEY = "testcases/ibpsa/bestest_hydronic_heat_pump/bestest_hydronic_heat_pump.fmu"


def stored(s3):
    """All that the bucket holds."""
    keys = [entry["Key"] for entry in s3.list_objects_v2(Bucket="boptest").get("Contents", [])]
    return {key: s3.get_object(Bucket="boptest", Key=key)["Body"].read() for key in keys}
